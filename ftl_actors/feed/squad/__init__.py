"""Squad lists, as people save them, for `ftl import players`."""
