"""Where matches come from. Every feed yields the snapshots of `snapshot.py`."""
