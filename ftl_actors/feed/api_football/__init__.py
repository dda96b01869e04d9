"""API-Football v3: its replies, what they mean, and how to fetch them."""
