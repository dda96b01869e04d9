"""A person's place in the game: joining, their profile and district, their data, and leaving."""
