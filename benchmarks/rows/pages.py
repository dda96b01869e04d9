"""What a fan who runs the page costs in each phase, and how one process carries a crowd of them.

The fans hold five players each, in a match that has had 300 events and whose clock is stopped.

`phases` takes the whole crowd through one phase after another. A phase is billed the CPU of the
server and both stores, less what they use at rest. The unit is the CPU of one request to an empty
Quart-Trio route on a kept connection, sampled before and after each phase.

`kick_off` opens many pages within a few seconds. `full_time` blows the whistle on a larger crowd,
while programs trade in another match. Each part has its own `ftl serve`, with the usual rate limit.
"""

import asyncio
import itertools
import time
from collections import Counter
from collections.abc import Awaitable, Callable
from contextlib import closing
from functools import partial

import msgspec
import psutil
from msgspec import Struct

from benchmarks import servers
from benchmarks.harness import Failed, Figures, chosen, compare, console, percentile, report
from benchmarks.load.fans import DURABLE, PRICE_MOVED, Plan
from benchmarks.load.http import HttpConnection
from benchmarks.load.page import Page
from benchmarks.load.pages import Pages
from benchmarks.outside import crowd
from benchmarks.outside.league import League, in_league
from benchmarks.outside.match import Match
from benchmarks.outside.meter import metered
from benchmarks.outside.stadium import Stadium, stadium_for

REPEATS = 1
#: The most that a phase may cost a fan, in empty routes.
TARGETS = {
    "first load": 12,
    "return": 5,
    "opening a player and ordering": 3,
    "reconnect": 1.5,
    "full time": 1.5,
}
RECAP_SECONDS = 10
#: How many fans are in the midst of a phase that each takes when they like.
AT_ONCE = 50
#: For the work that follows a phase's last reply, and for measuring the server at rest.
REST_SECONDS = 2
UNIT_CONNECTIONS, UNIT_REQUESTS = 16, 50
#: As fractions of the star's price. The fall passes this stop, and none of the crowd's others.
STOP_LOSS, STOPPED_AT = 0.99, 0.98
PROGRAMS, PROGRAM_GAP_SECONDS = 20, 0.5


class Sizes(Struct):
    parts: str = "phases,kick_off,full_time"
    events: int = 300
    pages: int = 2_000
    opening: int = 500
    opening_seconds: float = 10
    at_full_time: int = 5_000


SMALL = Sizes(events=50, pages=200, opening=100, opening_seconds=2, at_full_time=300)


async def _set_up(league: League, sizes: Sizes) -> tuple[Match, Plan]:
    match = await Match.kick_off(league)
    await match.pause_after(sizes.events)
    prices = await crowd.read_prices(league, match.players)
    await crowd.send(league, crowd.five_each(league.fans, match.star, prices))
    await crowd.limit_as_usual(league)
    return match, Plan(servers.port_of(league.server), match.id, await crowd.read_idx(league), 0, 0)


async def _expect_no_failure(stadium: Stadium) -> None:
    waits = await stadium.waits()
    said = (each.said for each in waits.answers)
    if refused := Counter(each for each in said if each not in (DURABLE, PRICE_MOVED)):
        raise Failed(f"orders were answered {dict(refused)}")
    if failures := waits.failures:
        counts = Counter((each.what, each.status) for each in failures)
        raise Failed(f"{len(failures):,} requests failed: {counts.most_common(5)}")


class _Bill:
    """The figures of one phase after another."""

    def __init__(self, league: League, stadium: Stadium, empty: tuple[psutil.Process, int]) -> None:
        self.figures: dict[str, float] = {}
        self._league, self._stadium, self._empty = league, stadium, empty

    async def add(self, phase: str, *steps: Callable[[], Awaitable[object]]) -> None:
        unit, rest_before, before = await self._unit(), await self._at_rest(), await self._traffic()
        spent, seconds = await self._meter(*steps)
        after, rest_after = await self._traffic(), await self._at_rest()
        unit, fans = (unit + await self._unit()) / 2, len(self._league.fans)
        # The lesser, so that work which outlasts a phase is not taken off its bill.
        at_rest = {name: min(rest_before[name], rest_after[name]) for name in spent}
        costs = {name: (spent[name] - at_rest[name] * seconds) / fans for name in spent}
        requests, messages, size = ((a - b) / fans for a, b in zip(after, before, strict=True))
        self.figures |= {
            f"{phase}: empty routes": sum(costs.values()) / unit,
            **{f"{phase}: {name} CPU, ms": cost * 1000 for name, cost in costs.items()},
            f"{phase}: requests": requests,
            f"{phase}: messages sent": messages,
            f"{phase}: KB": size / 1000,
        }

    async def _meter(self, *steps: Callable[[], Awaitable[object]]) -> tuple[Figures, float]:
        """The CPU seconds of the server and of each store, and the seconds that passed."""
        started = time.monotonic()
        async with metered(self._league) as cost:
            for step in steps:
                await step()
            await asyncio.sleep(REST_SECONDS)
        return cost.cpu_seconds, time.monotonic() - started

    async def _at_rest(self) -> Figures:
        spent, seconds = await self._meter()
        return {name: each / seconds for name, each in spent.items()}

    async def _traffic(self) -> list[int]:
        return [sum(each) for each in zip(*await self._stadium.ask(Pages.traffic), strict=True)]

    async def _unit(self) -> float:
        process, port = self._empty

        async def ask() -> None:
            with closing(HttpConnection(port)) as connection:
                for _ in range(UNIT_REQUESTS):
                    await connection.post("/api/positions/open", "none")

        before = servers.cpu_seconds(process)
        await asyncio.gather(*(ask() for _ in range(UNIT_CONNECTIONS)))
        return (servers.cpu_seconds(process) - before) / (UNIT_CONNECTIONS * UNIT_REQUESTS)


async def _phases(sizes: Sizes, league: League) -> Figures:
    match, plan = await _set_up(league, sizes)
    with servers.peer("empty_quart") as empty, stadium_for(sizes.pages, Pages) as stadium:
        bill, star = _Bill(league, stadium, empty), match.star
        together = partial(partial, stadium.ask, Pages.each)
        in_turn = partial(together, at_once=AT_ONCE)
        price = (await crowd.read_prices(league, [star]))[star]

        await bill.add("first load", partial(stadium.fill, plan, league.fans))
        await in_turn(Page.leave)()
        await bill.add("return", in_turn(Page.load))
        ordering = in_turn(Page.open_player, star), in_turn(Page.order, price * STOP_LOSS)
        await bill.add("opening a player and ordering", *ordering)
        await in_turn(Page.show_match)()
        fall = partial(match.price_the_star, price * STOPPED_AT)
        await bill.add("a stop", fall, together(Page.see_stop))
        await bill.add("a goal", match.star_scores, together(Page.see_goal))
        await bill.add("Rankings", in_turn(Page.show_rankings))
        await in_turn(Page.show_match)()
        await bill.add("reconnect", together(Page.reconnect))
        await bill.add("full time", match.whistle, together(Page.see_recap))
        await _expect_no_failure(stadium)
    return bill.figures


async def _kick_off(sizes: Sizes, league: League) -> Figures:
    _, plan = await _set_up(league, sizes)
    plan.arrival_seconds = sizes.opening_seconds
    with stadium_for(sizes.opening, Pages) as stadium:
        await stadium.standing()
        started = time.monotonic()
        await stadium.fill(plan, league.fans)
        seconds = time.monotonic() - started
        await _expect_no_failure(stadium)
    return {"until the last page is live, s": seconds}


async def _full_time(sizes: Sizes, league: League) -> Figures:
    # First, since a page opens on the match that kicked off last.
    other = await Match.kick_off(league, ("Mill", "Moor"))
    match, plan = await _set_up(league, sizes)
    tokens = [await league.sign_in(f"Program {number}") for number in range(PROGRAMS)]
    waits, is_over = list[float](), asyncio.Event()

    async def keep_ordering(place: int, token: str) -> None:
        order = {"instrumentId": other.star, "direction": "long", "lotSize": 0.01}
        first = time.monotonic() + PROGRAM_GAP_SECONDS * place / PROGRAMS
        with closing(HttpConnection(plan.api_port)) as connection:
            for due in itertools.count(first, PROGRAM_GAP_SECONDS):
                await asyncio.sleep(due - time.monotonic())
                body = msgspec.json.encode(crowd.with_id(order))
                status, reply = await connection.post("/api/positions/open", token, body)
                if status != 200:
                    raise Failed(f"an order in the other match was answered {reply.decode()}")
                waits.append(time.monotonic() - due)
                if is_over.is_set():
                    return

    with stadium_for(sizes.at_full_time, Pages) as stadium:
        await stadium.fill(plan, league.fans)
        async with asyncio.TaskGroup() as programs:
            for place, token in enumerate(tokens):
                programs.create_task(keep_ordering(place, token))
            whistle_at = time.time()
            await match.whistle()
            await stadium.ask(Pages.each, Page.see_recap)
            is_over.set()
        await _expect_no_failure(stadium)
        recaps = [at - whistle_at for at in (await stadium.waits()).recap_at]
    return {
        "a recap, p50 s": percentile(recaps, 50),
        "the last recap, s": max(recaps),
        "orders in the other match": len(waits),
        "such an order, p50 s": percentile(waits, 50),
        "such an order, p99 s": percentile(waits, 99),
    }


def run(sizes: Sizes, repeats: int) -> None:
    parts = {
        "phases": (_phases, sizes.pages),
        "kick_off": (_kick_off, sizes.opening),
        "full_time": (_full_time, sizes.at_full_time),
    }
    for part in chosen(sizes.parts, parts):
        measure, fans = parts[part]
        results = compare({part: partial(in_league, fans, partial(measure, sizes))}, repeats)
        figure = partial(results.median, part)
        if part == "phases":
            for phase, most in TARGETS.items():
                report(f"{phase}, in empty routes", figure(f"{phase}: empty routes"), at_most=most)
        elif part == "full_time":
            report("the last recap, s", figure("the last recap, s"), at_most=RECAP_SECONDS)
        console.print(f"All {fans:,} pages were served, and no request failed.")
