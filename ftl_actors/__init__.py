"""A server for live football trading games, as actors on Trio."""
