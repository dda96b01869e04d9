"""Real servers and small clients, for tests that use the game from outside."""
