"""The crowd of a match day, and the sending of its orders.

Each fan holds five players, the star among them, each with a stop loss and a take profit.
"""

import asyncio
import itertools
import random
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing

import msgspec

from benchmarks import servers
from benchmarks.harness import Failed
from benchmarks.load.http import HttpConnection
from benchmarks.outside.league import Fan, Json, League
from ftl_actors.rules.config import GameSettings

HELD = 5
IN_FLIGHT = 200
#: How far a stop loss or a take profit is from the price, as a fraction of it.
NEAREST, FURTHEST = 0.05, 0.2
#: A fall to this fraction of the price passes every stop loss, and a goal brings none back.
GAP = 0.7
RETRY_SECONDS, GIVE_UP_SECONDS = 0.25, 120

Batch = tuple[Fan, list[Json]]

_request_ids = itertools.count()


def opening(player: str, price: float, dice: random.Random, direction: str = "long") -> Json:
    gain = 1 if direction == "long" else -1
    return {
        "action": "open",
        "instrumentId": player,
        "direction": direction,
        "lotSize": dice.randint(10, 150) / 100,
        "stopLoss": round(price * (1 - gain * dice.uniform(NEAREST, FURTHEST)), 2),
        "takeProfit": round(price * (1 + gain * dice.uniform(NEAREST, FURTHEST)), 2),
    }


def five_each(fans: Iterable[Fan], star: str, prices: Mapping[str, float]) -> Iterator[Batch]:
    """Everyone is long of the star. One in four of the other positions is short."""
    dice, others = random.Random(1), [player for player in prices if player != star]
    for fan in fans:
        orders = [opening(star, prices[star], dice)]
        for player in dice.sample(others, HELD - 1):
            direction = "short" if dice.random() < 0.25 else "long"
            orders.append(opening(player, prices[player], dice, direction))
        dice.shuffle(orders)
        yield fan, orders


async def read_prices(league: League, players: Iterable[str]) -> dict[str, float]:
    listed = (await league.call("GET", "/api/instruments"))["instruments"]
    prices = {each["id"]: each["price"] for each in listed}
    return {player: prices[player] for player in players}


async def read_idx(league: League) -> dict[str, int]:
    """The number by which the socket's prices name each player."""
    listed = (await league.call("GET", "/api/instruments"))["instruments"]
    return {each["id"]: each["idx"] for each in listed}


async def limit_as_usual(league: League) -> None:
    """A league starts with no rate limit, so that setting it up is quick."""
    limit, admin = GameSettings().rate_limit_per_minute, await league.admin()
    await league.call("PATCH", "/api/admin/settings", admin, rate_limit_per_minute=limit)


def with_id(order: Json) -> Json:
    """As long as the UUID that the page sends, since Redis has to remember it."""
    return {**order, "clientRequestId": f"{next(_request_ids):036}"}


async def send(league: League, batches: Iterable[Batch], in_flight: int = IN_FLIGHT) -> None:
    """Returns once every order is durable."""
    waiting = iter(batches)

    async def keep_sending() -> None:
        with closing(HttpConnection(servers.port_of(league.server))) as connection:
            for fan, orders in waiting:
                await _until_durable(connection, fan, [with_id(order) for order in orders])

    await asyncio.gather(*(keep_sending() for _ in range(in_flight)))


async def _until_durable(connection: HttpConnection, fan: Fan, orders: list[Json]) -> None:
    """Repeat what a client should: an order that is not durable yet, or met a busy server."""
    deadline = time.monotonic() + GIVE_UP_SECONDS
    while True:
        body = msgspec.json.encode({"orders": orders})
        status, text = await connection.post("/api/batch", fan.token, body)
        reply = msgspec.json.decode(text)
        answers = [each["body"] for each in reply["results"]] if status == 200 else [reply]
        if not (pending := [each for each in answers if not each.get("durable")]):
            return
        for answer in pending:
            is_passing = answer.get("error") in (None, "unavailable", "halted")
            if not is_passing or time.monotonic() > deadline:
                raise Failed(f"an order was answered {answer}")
        await asyncio.sleep(RETRY_SECONDS)
