"""From the journal and the dirty sets to Postgres."""
