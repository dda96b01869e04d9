"""The worker role: the one process that holds the lease and runs the game."""
