"""The checks of `ftl doctor`. None of them changes the game."""
