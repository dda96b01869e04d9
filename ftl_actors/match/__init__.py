"""Matches in the running game: their actors, their views, and running one by hand."""
