"""The actor of each connected user, which keeps their sockets told of their account."""
