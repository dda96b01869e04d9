"""What a Python team would use instead, set up as its own docs advise."""
