"""Games that the release stored, and the proof that they open whole."""
