"""The actor of each instrument: its price, its triggers, and its full time."""
