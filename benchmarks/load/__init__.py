"""Clients that put load on a server, from processes of their own."""
