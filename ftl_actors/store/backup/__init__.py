"""One league in one file, and back again."""
