"""Who is playing: sign-in, tokens, profiles and the admin log."""
