"""Redis's memory and the time of every read after a whole season, and after a tenth of one.

Two leagues play, one of them a tenth of the matches. Then they answer each GET route in turn, so
both meet the same machine. A route's time is the CPU time of the server, Redis and Postgres: its
least, from tries that are too far apart for the server to reuse a ranking. Keys that expire are
dropped first, since a real season outlasts them.
"""

import asyncio
import time
from collections import Counter
from contextlib import AbstractAsyncContextManager
from typing import Annotated

from msgspec import Meta, Struct

from benchmarks.harness import console, note, report, table_of
from benchmarks.outside.league import League, run_loop, started
from benchmarks.outside.reader import Cost, Reader, get_routes
from benchmarks.outside.season import SETTINGS, Season
from ftl_actors.community.rankings import REUSE_SECONDS

REPEATS = 7


class Sizes(Struct):
    matches: Annotated[int, Meta(ge=10)] = 380
    fans: Annotated[int, Meta(ge=1)] = 2_000


SMALL = Sizes(matches=30, fans=200)


#: By read, its least cost.
Costs = dict[str, Cost]


async def _lasting_bytes(league: League) -> Counter[str]:
    """By kind of key."""
    sizes, redis = Counter[str](), league.redis
    keys = list({key async for key in redis.scan_iter(count=5_000)})
    for start in range(0, len(keys), 5_000):
        some, asking = keys[start : start + 5_000], redis.pipeline(transaction=False)
        for key in some:
            asking.pttl(key).memory_usage(key, samples=0)
        answers, dropping = await asking.execute(), redis.pipeline(transaction=False)
        for key, life, size in zip(some, answers[::2], answers[1::2], strict=True):
            if life == -1:
                sizes[key.decode().split(":")[1]] += size or 0
            else:
                dropping.delete(key)
        await dropping.execute()
    return sizes


async def _measure(
    sizes: Sizes, repeats: int, *connections: AbstractAsyncContextManager[League]
) -> None:
    async with connections[0] as early, connections[1] as late:
        readers, memory = [], []
        for league, matches in ((early, sizes.matches // 10), (late, sizes.matches)):
            season, began = Season(league), time.monotonic()
            await season.play(matches)
            entries = await league.postgres.fetchval("SELECT count(*) FROM ledger")
            took = time.monotonic() - began
            console.print(f"{matches} matches, with {entries:,} ledger entries, took {took:.0f} s")
            # As autovacuum would have, between two rounds.
            await league.postgres.execute("VACUUM ANALYZE")
            memory.append(await _lasting_bytes(league))
            readers.append(Reader(season))
            # So that a route which cannot be read ends the run before its long part.
            routes = await get_routes(league)
            await readers[-1].sign_in()
            for route in routes:
                await route.make(readers[-1])
        _show_memory(*memory)
        await asyncio.sleep(REUSE_SECONDS)
        for reader in readers:
            await reader.sign_in()
        least: dict[Reader, Costs] = {reader: {} for reader in readers}
        for repeat in range(repeats):
            rest = asyncio.create_task(asyncio.sleep(REUSE_SECONDS + 1))
            for route in routes:
                for reader in readers[:: -1 if repeat % 2 else 1]:
                    cost = await reader.cost(route)
                    least[reader][route.name] = min(cost, least[reader].get(route.name, cost))
            await rest
    _show_routes(*least.values())


def _show_memory(early: Counter[str], late: Counter[str]) -> None:
    table = table_of("Redis keys", "KB at a tenth", "KB at the end")
    for kind, size in late.most_common(8):
        table.add_row(kind, f"{early[kind] / 1e3:,.0f}", f"{size / 1e3:,.0f}")
    table.add_row("all", f"{early.total() / 1e3:,.0f}", f"{late.total() / 1e3:,.0f}")
    console.print(table)
    report("Redis memory, at the end / at a tenth", late.total() / early.total())
    # The journal keeps the latest few thousand changes, so its size depends on what those were.
    first, last = (sizes.total() - sizes["journal"] - sizes["tokens"] for sizes in (early, late))
    report("The same without the journal", last / first)


def _show_routes(early: Costs, late: Costs) -> None:
    table = table_of("GET", "CPU ms at a tenth", "at the end", "time", "reply's size")
    excess = {}
    for route, last in late.items():
        first = early[route]
        slower, larger = last.cpu_seconds / first.cpu_seconds, last.size / first.size
        note(f"{route}: CPU ms at the end", last.cpu_seconds * 1e3)
        excess[route] = slower / max(larger, 1)
        times = f"{first.cpu_seconds * 1e3:.1f}", f"{last.cpu_seconds * 1e3:.1f}"
        table.add_row(route, *times, f"{slower:.2f}x", f"{larger:.2f}x")
    console.print(table)
    worst = max(excess, key=lambda route: excess[route])
    report(f"The most that a time outgrew its reply, by {worst}", excess[worst])


def run(sizes: Sizes, repeats: int) -> None:
    with (
        started(sizes.fans, **SETTINGS) as early,
        started(sizes.fans, **SETTINGS) as late,
    ):
        run_loop(_measure(sizes, repeats, early, late))
