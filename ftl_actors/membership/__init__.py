"""What spans all of a person's place in the game: joining, taking their data, and leaving."""
