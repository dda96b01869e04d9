"""The arithmetic of the game. Nothing here does I/O."""
