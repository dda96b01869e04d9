"""HTTP, on Quart-Trio and Hypercorn. A handler parses, calls and replies."""
