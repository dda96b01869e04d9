"""Redis's memory and the time of every read after a whole season, and after a tenth of one.

Two leagues play, one of them a tenth of the matches. Then they answer each GET route in turn, so
both meet the same machine. A route's time is the CPU time of the server, Redis and Postgres: its
least, from tries that are too far apart for the server to reuse a ranking. Keys that expire are
dropped first, since a real season outlasts them.
"""

import asyncio
import time
from collections import Counter
from contextlib import AbstractAsyncContextManager, suppress
from typing import Annotated, Any

from msgspec import Meta, Struct
from rich import box
from rich.table import Table

from benchmarks.harness import Failed, console, report
from benchmarks.outside.league import League, run_loop, started
from benchmarks.outside.season import TEAMS, Season
from ftl_actors.community.rankings import REUSE_SECONDS
from tests.support.processes import FTL

REPEATS = 7
#: Nobody is refused for a run of bad luck, and no match halts while the others are fed.
SETTINGS: dict[str, Any] = {
    "starting_balance": 1_000_000,
    "feed_stale_seconds": 600,
    "max_open_positions": 100,
}
#: Any other route is read with no query. The linked accounts' 24 hours would be the whole season.
QUERIES = {
    # This may be asked for only a few times a minute.
    "/api/me/export": [],
    "/api/admin/linked-accounts": ["matchId={match_id}"],
    "/api/instruments": ["", "matchId={match_id}"],
    "/api/matches": ["", "order=nearest", "order=upcoming"],
    "/api/orders": ["", "status=waiting"],
    "/api/positions": ["", "status=closed"],
    "/api/leaderboard": [
        *("", "board=pnl", "around=me", "districtId={district_id}", "traded=true", "period=week"),
        *("matchId={match_id}", "groupId={group_id}"),
    ],
}


class Sizes(Struct):
    matches: Annotated[int, Meta(ge=10)] = 380
    fans: Annotated[int, Meta(ge=1)] = 2_000


SMALL = Sizes(matches=30, fans=200)


class Reader:
    """The keen fan, or the admin for an admin's route."""

    def __init__(self, season: Season) -> None:
        self._season = season
        self._ids: dict[str, str] = {}
        self._fan = self._admin = ""
        self.seconds: dict[str, float] = {}
        self.bytes: dict[str, int] = {}

    async def sign_in(self) -> None:
        season, league = self._season, self._season.league
        self._fan, self._admin = await league.sign_in(league.fans[0].name), await league.admin()
        fan = await league.call("GET", "/api/me", self._fan)
        self._ids = {
            "match_id": season.match_ids[-1],
            "instrument_id": season.squads[TEAMS[0]][0],
            "group_id": season.group_id,
            "user_id": fan["id"],
            "district_id": fan["districtId"],
            "invite_id": (await league.call("POST", "/api/admin/invites", self._admin))["id"],
        }

    async def read(self, route: str) -> None:
        token = self._admin if "/admin/" in route else self._fan
        league = self._season.league
        pids = await _processes(league)
        before = _cpu_seconds(pids)
        response = await league.request("GET", route.format(**self._ids), token)
        after = _cpu_seconds(pids)
        seconds = sum(after[pid] - before[pid] for pid in after)
        if response.status_code != 200:
            raise Failed(f"GET {route}: {response.status_code} {response.text}")
        self.seconds[route] = min(seconds, self.seconds.get(route, seconds))
        self.bytes[route] = len(response.content)


async def _processes(league: League) -> list[int]:
    backends = (
        "SELECT array(SELECT pid FROM pg_stat_activity WHERE backend_type = 'client backend')"
    )
    redis_pid = (await league.redis.info("server"))["process_id"]
    return [league.server.process.pid, redis_pid, *await league.postgres.fetchval(backends)]


def _cpu_seconds(pids: list[int]) -> dict[int, float]:
    """From Linux's CPU clock of each process. psutil's times move in steps of 10 ms."""
    seconds = {}
    for pid in pids:
        with suppress(OSError):
            seconds[pid] = time.clock_gettime(~pid << 3 | 2)
    return seconds


async def _routes(league: League) -> list[str]:
    paths = (await league.call("GET", "/openapi.json"))["paths"]
    return [
        f"{path}?{query}".rstrip("?")
        for path, methods in sorted(paths.items())
        if "get" in methods and path.startswith("/api/")
        for query in QUERIES.get(path, [""])
    ]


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
            routes = await _routes(league)
            await readers[-1].sign_in()
            for route in routes:
                await readers[-1].read(route)
            readers[-1].seconds.clear()
        _show_memory(*memory)
        await asyncio.sleep(REUSE_SECONDS)
        for reader in readers:
            await reader.sign_in()
        for repeat in range(repeats):
            rest = asyncio.create_task(asyncio.sleep(REUSE_SECONDS + 1))
            for route in routes:
                for reader in readers[:: -1 if repeat % 2 else 1]:
                    await reader.read(route)
            await rest
    _show_routes(*readers)


def _table(*headings: str) -> Table:
    table = Table(*headings, box=box.SIMPLE_HEAD)
    for column in table.columns[1:]:
        column.justify = "right"
    return table


def _show_memory(early: Counter[str], late: Counter[str]) -> None:
    table = _table("Redis keys", "KB at a tenth", "KB at the end")
    for kind, size in late.most_common(8):
        table.add_row(kind, f"{early[kind] / 1e3:,.0f}", f"{size / 1e3:,.0f}")
    table.add_row("all", f"{early.total() / 1e3:,.0f}", f"{late.total() / 1e3:,.0f}")
    console.print(table)
    report("Redis memory, at the end / at a tenth", late.total() / early.total())
    # The journal keeps the latest few thousand changes, so its size depends on what those were.
    first, last = (sizes.total() - sizes["journal"] for sizes in (early, late))
    report("The same without the journal", last / first)


def _show_routes(early: Reader, late: Reader) -> None:
    table = _table("GET", "CPU ms at a tenth", "at the end", "time", "reply's size")
    excess = {}
    for route, seconds in late.seconds.items():
        slower, larger = seconds / early.seconds[route], late.bytes[route] / early.bytes[route]
        excess[route] = slower / max(larger, 1)
        times = f"{early.seconds[route] * 1e3:.1f}", f"{seconds * 1e3:.1f}"
        table.add_row(route.removeprefix("/api"), *times, f"{slower:.2f}x", f"{larger:.2f}x")
    console.print(table)
    worst = max(excess, key=lambda route: excess[route])
    report(f"The most that a time outgrew its reply, by {worst}", excess[worst])


def run(sizes: Sizes, repeats: int) -> None:
    with (
        started(FTL, sizes.fans, **SETTINGS) as early,
        started(FTL, sizes.fans, **SETTINGS) as late,
    ):
        run_loop(_measure(sizes, repeats, early, late))
