"""The actor of each connected user, and margin replay."""
