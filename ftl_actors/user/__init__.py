"""The actor of each connected user."""
