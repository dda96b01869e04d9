"""Text that comes from outside."""
