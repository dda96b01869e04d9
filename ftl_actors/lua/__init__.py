"""Every change of game state: one Lua script each, and the typed Python call for it."""
