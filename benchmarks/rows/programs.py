"""Each way that a program can send orders with the Python client, from one account.

An order is an open, and counts once it is durable. The positions are then counted in Postgres.
"""

import asyncio
import time
from collections.abc import Awaitable, Callable
from contextlib import AsyncExitStack
from functools import partial

from msgspec import Struct

from benchmarks.harness import Failed, Figures, compare
from benchmarks.outside.league import League, in_league
from ftl_actors.client import AsyncClient, Client, errors, orders

REPEATS = 1
SYNC = "Client"


class Sizes(Struct):
    #: From each account, which may hold no more.
    orders: int = 200
    #: Of each way, each with a new account.
    rounds: int = 5
    at_once: int = 20


SMALL = Sizes(orders=40, rounds=1)

#: From an address, a token, a player and a count of orders, to the seconds that they took.
Way = Callable[[str, str, str, int], Awaitable[float]]


async def blocking(at_once: int, url: str, token: str, player: str, count: int) -> float:
    with Client(url, token) as client:
        client.portfolio()
        began = time.perf_counter()
        for _ in range(count // at_once):
            if at_once == 1:
                client.open(player, "long", 0.01)
                continue
            for outcome in client.batch(orders.open(player, "long", 0.01) for _ in range(at_once)):
                if isinstance(outcome, errors.GameError):
                    raise Failed(str(outcome))
        return time.perf_counter() - began


async def concurrent(
    at_once: int, has_socket: bool, url: str, token: str, player: str, count: int
) -> float:
    async def send() -> None:
        for _ in range(count // at_once):
            await client.open(player, "long", 0.01)

    async with AsyncClient(url, token) as client, AsyncExitStack() as stack:
        if has_socket:
            await stack.enter_async_context(client.stream())
        await asyncio.gather(*(client.portfolio() for _ in range(at_once)))
        began = time.perf_counter()
        await asyncio.gather(*(send() for _ in range(at_once)))
        return time.perf_counter() - began


def run(sizes: Sizes, repeats: int) -> None:
    many, count = sizes.at_once, sizes.orders - sizes.orders % sizes.at_once
    ways: dict[str, Way] = {
        SYNC: partial(blocking, 1),
        "AsyncClient, HTTP": partial(concurrent, 1, False),
        "AsyncClient, socket": partial(concurrent, 1, True),
        f"AsyncClient, HTTP, {many} at once": partial(concurrent, many, False),
        f"AsyncClient, socket, {many} at once": partial(concurrent, many, True),
        f"batch of {many}": partial(blocking, many),
    }
    rates: dict[str, list[float]] = {name: [] for name in ways}

    async def measure(league: League) -> Figures:
        listing = {"name": "Nine", "team": "Harbour", "role": "FWD", "basePrice": 100}
        listed = await league.call(
            "POST", "/api/admin/instruments", await league.admin(), **listing
        )
        for fan, name in zip(league.fans, [*ways] * rounds, strict=True):
            seconds = await ways[name](league.server.url, fan.token, listed["id"], count)
            rates[name].append(count / seconds)
        await league.expect_rows(len(league.fans) * count, "cfd_positions")
        return {}

    rounds = sizes.rounds * repeats
    in_league(len(ways) * rounds, measure, max_open_positions=200, rate_limit_per_minute=0)
    contenders = {name: partial(_next_figures, taken) for name, taken in rates.items()}
    results = compare(contenders, rounds)
    for name in [*ways][1:]:
        results.ratio("orders a second", name, SYNC)


def _next_figures(rates: list[float]) -> Figures:
    return {"orders a second": rates.pop(0)}
