"""Valkey and Postgres run from the data folder, for when no store URL is set."""
