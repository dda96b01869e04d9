"""The CPU time of every read, on a new database and a season's, for crowds of several sizes.

In the new league, fans have signed up, and traded in one match and in a second that is still on.
Postgres has no statistics of it. The other has played a season, and is vacuumed and analysed. Only
the smallest crowd really plays. The larger ones are made by copying its rows in SQL, and Redis is
loaded from those.

A time is the CPU time of the server, Redis and Postgres: the median of several reads in a row. What
is built once and then shared, such as a large ranking, shows in the first of them. A socket's views
are read far enough apart for each to be built anew. It runs once, whatever --repeats says.
"""

import asyncio
import time
from contextlib import AbstractAsyncContextManager
from statistics import median
from typing import Annotated

from msgspec import Meta, Struct

from benchmarks.harness import console, note, report
from benchmarks.outside import copies
from benchmarks.outside.league import League, run_loop, started
from benchmarks.outside.reader import Read, Reader, get_routes
from benchmarks.outside.season import SETTINGS, Season
from benchmarks.outside.view_reads import view_reads
from ftl_actors.gateway.view_actor import REUSE_SECONDS

#: Past five, Postgres may change to a plan that is made without the statement's arguments.
REPEATS_OF_A_ROUTE = 11
#: A first read is shown when it cost so much more than the others.
SHOWN_FIRST_MS = 25
#: A league is at rest when it uses less than this share of a core.
REST_SHARE = 0.1
REST_SAMPLE_SECONDS, REST_PATIENCE_SECONDS = 0.5, 30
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
    connected: AbstractAsyncContextManager[League],
    sizes: Sizes,
    cases: dict[str, Times],
    *,
    is_new: bool,
) -> None:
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
            built, reader = time.monotonic(), Reader(season)
            await reader.sign_in()
            # Redis's leaderboards are filled by their first reader.
            await reader.get("/api/leaderboard?board=pnl")
            share, rested = await _come_to_rest(reader), time.monotonic()
            cases[case] = await _time_reads(reader)
            console.print(
                f"{case}: {entries:,} ledger entries; {share:.0%} of a core at rest."
                f" Built in {built - began:.0f} s, at rest in {rested - built:.0f} s,"
                f" read in {time.monotonic() - rested:.0f} s."
            )
            began = time.monotonic()


async def _time_reads(reader: Reader) -> Times:
    routes = await get_routes(reader.league)
    times: Times = {read.name: [] for read in routes}

    async def note(read: Read) -> None:
        times.setdefault(read.name, []).append((await reader.cost(read)).cpu_seconds * 1e3)

    async with view_reads(reader) as views:
        stale_at = 0.0
        for turn in range(VIEW_ROUNDS):
            # The routes fill the time in which the views grow stale.
            for read in routes[turn::VIEW_ROUNDS]:
                for _ in range(REPEATS_OF_A_ROUTE):
                    await note(read)
            await asyncio.sleep(stale_at - time.monotonic())
            for read in views:
                await note(read)
            stale_at = time.monotonic() + REUSE_SECONDS
    return times


async def _come_to_rest(reader: Reader) -> float:
    """The share of a core that the league uses, once a new worker has checked every account.

    A read's time is too high by about that share, so a league that stays busy is still measured.
    """

    async def nothing(_: Reader) -> int:
        return await asyncio.sleep(REST_SAMPLE_SECONDS, result=0)

    deadline = time.monotonic() + REST_PATIENCE_SECONDS
    while True:
        share = (await reader.cost(Read("", nothing))).cpu_seconds / REST_SAMPLE_SECONDS
        if share < REST_SHARE or time.monotonic() > deadline:
            return share


def _cell(tries: list[float]) -> str:
    usual = median(tries)
    first = f" ({tries[0]:.0f})" if tries[0] > 2 * usual + SHOWN_FIRST_MS else ""
    return f"{usual:.{0 if usual >= 10 else 1}f}{first}"


def _show(cases: dict[str, Times]) -> None:
    """In Markdown."""
    rows = [["CPU ms (first read)", *cases], ["---", *["---:"] * len(cases)]]
    for name in next(iter(cases.values())):
        short = name.replace("_id}", "}").replace("{instrument}", "{id}")
        rows.append([f"`{short}`", *(_cell(times[name]) for times in cases.values())])
    for row in rows:
        console.print(f"| {' | '.join(row)} |", soft_wrap=True)
    for case, times in cases.items():
        for name, tries in times.items():
            note(f"{case}: {name}, CPU ms", median(tries))
        worst = max(times, key=lambda name: median(times[name]))
        report(f"{case}: CPU ms of the dearest read, {worst}", median(times[worst]))


def run(sizes: Sizes, repeats: int) -> None:
    cases: dict[str, Times] = {}
    try:
        for is_new in (True, False):
            with started(sizes.fans, is_audited=False, drain_ms=0, **SETTINGS) as connected:
                run_loop(_measure(connected, sizes, cases, is_new=is_new))
    finally:
        if cases:
            _show(cases)
