"""The CPU time of every read, on a new database and a season's, for crowds of several sizes.

In the new league, fans have signed up, and traded in one match and in a second that is still on.
Postgres has no statistics of it. The other has played a season, and is vacuumed and analysed. Only
the smallest crowd really plays. The larger ones are made by copying its rows in SQL, and Redis is
loaded from those.

A time is the CPU time of the server, Redis and Postgres: the median of several reads in a row. What
is built once and then shared, such as a large ranking, shows in the first of them. A socket's views
are read far enough apart for each to be built anew.
"""

import asyncio
import time
from contextlib import AbstractAsyncContextManager
from statistics import median
from typing import Annotated

from msgspec import Meta, Struct
from rich import box
from rich.table import Table

from benchmarks.harness import Failed, console, report
from benchmarks.outside import copies
from benchmarks.outside.league import League, run_loop, started
from benchmarks.outside.reader import Read, Reader, get_routes
from benchmarks.outside.season import SETTINGS, Season
from benchmarks.outside.view_reads import view_reads
from ftl_actors.gateway.view_actor import REUSE_SECONDS
from tests.support.processes import FTL

#: Past five, Postgres may change to a plan that is made without the statement's arguments.
REPEATS = 11
#: A first read is shown when it cost so much more than the others.
SHOWN_FIRST_MS = 25
#: A league is at rest when it uses less than this share of a core.
IDLE_SHARE, IDLE_PATIENCE_SECONDS = 0.06, 120
VIEW_ROUNDS = 3

#: By read, the CPU milliseconds of each try.
Times = dict[str, list[float]]


class Sizes(Struct):
    #: The crowd that plays. It is then grown tenfold, `crowds` - 1 times.
    fans: Annotated[int, Meta(ge=2)] = 200
    crowds: Annotated[int, Meta(ge=1)] = 3
    matches: Annotated[int, Meta(ge=1)] = 380
    players: int = 2_000


SMALL = Sizes(fans=50, crowds=2, matches=10, players=300)


async def _measure(
    connected: AbstractAsyncContextManager[League], sizes: Sizes, repeats: int, *, is_new: bool
) -> dict[str, Times]:
    cases = {}
    async with connected as league:
        # It would analyse the new database, and its CPU time would be counted to some read.
        await league.postgres.execute("ALTER SYSTEM SET autovacuum = off")
        await league.postgres.execute("SELECT pg_reload_conf()")
        season, began = Season(league), time.monotonic()
        await (season.begin() if is_new else season.play(sizes.matches))
        await season.list_reserves(sizes.players)
        club = await league.call("POST", "/api/groups", league.fans[0].token, name="The club")
        for crowd in range(sizes.crowds):
            fans = sizes.fans * 10**crowd
            await copies.grow(league, fans, club["id"])
            if not is_new:
                await league.postgres.execute("VACUUM ANALYZE")
            case = f"{'new' if is_new else 'season'} {fans:,}"
            entries = await league.postgres.fetchval("SELECT count(*) FROM ledger")
            took = time.monotonic() - began
            console.print(f"{case}: {entries:,} ledger entries, built in {took:.0f} s")
            cases[case] = await _time_reads(Reader(season), repeats)
            began = time.monotonic()
    return cases


async def _time_reads(reader: Reader, repeats: int) -> Times:
    await reader.sign_in()
    # Redis's leaderboards are filled by their first reader.
    await reader.get("/api/leaderboard?board=pnl")
    await _wait_until_idle(reader)
    times = {
        read.name: [(await reader.cost(read)).cpu_seconds * 1e3 for _ in range(repeats)]
        for read in await get_routes(reader.league)
    }
    async with view_reads(reader) as views:
        for _ in range(VIEW_ROUNDS):
            await asyncio.sleep(REUSE_SECONDS)
            for read in views:
                times.setdefault(read.name, []).append((await reader.cost(read)).cpu_seconds * 1e3)
    return times


async def _wait_until_idle(reader: Reader) -> None:
    """A worker that has loaded Redis goes on to check every account."""

    async def nothing(_: Reader) -> int:
        return await asyncio.sleep(1, result=0)

    for _ in range(IDLE_PATIENCE_SECONDS):
        if (await reader.cost(Read("", nothing))).cpu_seconds < IDLE_SHARE:
            return
    raise Failed("the server never came to rest")


def _cell(tries: list[float]) -> str:
    usual = median(tries)
    first = f" ({tries[0]:.0f})" if tries[0] > 2 * usual + SHOWN_FIRST_MS else ""
    return f"{usual:.{0 if usual >= 10 else 1}f}{first}"


def _show(cases: dict[str, Times]) -> None:
    table = Table("CPU ms (first read)", box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for case in cases:
        table.add_column(case.replace(" ", "\n"), justify="right", no_wrap=True)
    for name in next(iter(cases.values())):
        short = name.replace("_id}", "}").replace("{instrument}", "{id}")
        table.add_row(short, *(_cell(times[name]) for times in cases.values()))
    console.print(table)
    for case, times in cases.items():
        worst = max(times, key=lambda name: median(times[name]))
        report(f"{case}: CPU ms of the dearest read, {worst}", median(times[worst]))


def run(sizes: Sizes, repeats: int) -> None:
    cases: dict[str, Times] = {}
    for is_new in (True, False):
        with started(FTL, sizes.fans, is_audited=False, **SETTINGS) as connected:
            cases |= run_loop(_measure(connected, sizes, repeats, is_new=is_new))
    _show(cases)
