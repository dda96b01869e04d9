"""Every change of game state: one Lua script each, and the typed Python call for it.

A call that only the worker may make takes a `FencedRedis`.
"""
