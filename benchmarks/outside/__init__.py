"""Drives and measures a league from outside, so that one benchmark fits every version of `ftl`.

It uses the commands, the settings, HTTP and the socket, the tables in Postgres, and Redis's own
commands. It knows none of the game's keys or scripts.
"""
