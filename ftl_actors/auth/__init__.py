"""Who is playing: users, sign-in, tokens, keys and the admin log."""
