"""The socket: handshakes, subscriptions and frames, whichever port a client comes in by."""
