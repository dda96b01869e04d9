"""What every process knows of the game as it happens, kept up by one Redis subscription."""
