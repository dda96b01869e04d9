"""What the release stored opens whole, and a program written against it still works."""
