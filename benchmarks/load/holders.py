"""Gives accounts the open positions of a match day."""

import asyncio
import random

import msgspec

from benchmarks.harness import Failed
from benchmarks.load.http import HttpConnection

AT_ONCE = 16


class Holders:
    async def fill(self, port: int, tokens: list[str], players: list[str], count: int) -> None:
        """Each gets `count` positions with stops. The first is on the star, `players[0]`."""
        waiting, chance = iter(tokens), random.Random(1)

        async def fill_in_turn() -> None:
            connection = HttpConnection(port)
            for token in waiting:
                held = [players[0], *chance.sample(players[1:], len(players) - 1)]
                orders = [_opening(number, held[number % len(held)]) for number in range(count)]
                body = msgspec.json.encode({"orders": orders})
                status, reply = await connection.post("/api/batch", token, body)
                if status != 200 or reply.count(b'"status":200') != count:
                    raise Failed(f"positions were not opened: {reply.decode()}")
            connection.close()

        if count:
            await asyncio.gather(*(fill_in_turn() for _ in range(AT_ONCE)))


def _opening(number: int, player: str) -> dict[str, object]:
    return {
        "action": "open",
        "clientRequestId": f"held {number}",
        "instrumentId": player,
        "direction": "long",
        "lotSize": 0.1,
        "stopLoss": 50,
        "takeProfit": 150,
    }
