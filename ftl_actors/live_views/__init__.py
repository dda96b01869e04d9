"""What a socket can watch in place of asking for it: each screen's data, by name."""
