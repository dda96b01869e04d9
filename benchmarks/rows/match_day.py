"""A crowd opens five positions each, the star gaps through its stops, and full time pays everyone.

It is played with `few` fans and with `many`. Each phase ends when Postgres has all of it, and is
billed all of Redis's CPU meanwhile, the live match's included.
"""

import asyncio
import random
import time
from functools import partial
from statistics import median

from msgspec import Struct

from benchmarks.harness import Failed, Figures, Results, compare, console, report
from benchmarks.outside import crowd
from benchmarks.outside.league import League, in_league
from benchmarks.outside.match import LEAST_JUMP, Match
from benchmarks.outside.meter import metered, redis_bytes
from benchmarks.outside.screen import watching

REPEATS = 1
FEW, MANY = "few", "many"
#: So that what one phase leaves to be done is not billed to the next.
REST_SECONDS = 1


class Sizes(Struct):
    #: 0 leaves this contender out.
    few: int = 5_000
    many: int = 50_000
    season: bool = True
    in_flight: int = crowd.IN_FLIGHT
    #: Fans who keep reading their portfolio from the whistle on.
    readers: int = 20
    #: The game's `feed_stale_seconds`. Lower it to ask more of "never halted".
    stale_seconds: float = 30


SMALL = Sizes(few=200, many=2_000)


async def opens(match: Match, sizes: Sizes) -> Figures:
    league, count = match.league, crowd.HELD * len(match.league.fans)
    prices = await crowd.read_prices(league, match.players)
    async with metered(league) as cost:
        started = time.monotonic()
        await crowd.send(league, crowd.five_each(league.fans, match.star, prices), sizes.in_flight)
        seconds = time.monotonic() - started
    await league.expect_rows(count, "cfd_positions WHERE closed_at IS NULL")
    await asyncio.sleep(REST_SECONDS)
    return {
        "opens, s": seconds,
        "yardsticks an open": cost.yardsticks / count,
        "Redis bytes a fan": await redis_bytes(league) / len(league.fans),
        **cost.figures("opens"),
    }


async def gap(match: Match) -> Figures:
    """The star scores as soon as the gap shows."""
    league, count = match.league, len(match.league.fans)
    async with watching(league, match.star) as screen, asyncio.TaskGroup() as tasks:
        before = screen.shown[-1].price

        async def time_a_goal() -> float:
            low = await screen.first(lambda shown: shown.price < before * (1 - crowd.FURTHEST))
            entered = time.monotonic()
            tasks.create_task(match.star_scores())
            lifted = low.price * (1 + LEAST_JUMP)
            return (await screen.first(lambda shown: shown.price > lifted, entered)).at - entered

        async with metered(league) as cost:
            started = time.monotonic()
            tasks.create_task(match.price_the_star(round(before * crowd.GAP, 2)))
            goal = tasks.create_task(time_a_goal())
            still_open = "closed_at IS NULL AND instrument_id = $1"
            ended = await league.time_when_gone("cfd_positions", still_open, match.star)
    stopped_out = "margin_events WHERE reason = 'stop_loss' AND instrument_id = $1"
    await league.expect_rows(count, stopped_out, match.star)
    return {
        "gap, s": ended - started,
        "yardsticks a stop": cost.yardsticks / count,
        "a goal in the gap waits, s": goal.result(),
        "the gap halts the match": screen.was_halted,
        **cost.figures("gap"),
    }


async def reopen_the_star(match: Match, sizes: Sizes) -> None:
    league, dice = match.league, random.Random(2)
    (price,) = (await crowd.read_prices(league, [match.star])).values()
    batches = ((fan, [crowd.opening(match.star, price, dice)]) for fan in league.fans)
    await crowd.send(league, batches, sizes.in_flight)
    await asyncio.sleep(REST_SECONDS)


async def _is_paid(league: League, token: str) -> bool:
    response = await league.request("GET", "/api/portfolio", token)
    if response.status_code not in (200, 503):
        raise Failed(f"a portfolio was answered {response.status_code} {response.text}")
    return response.status_code == 200 and not response.json()["positions"]


async def _buys_a_share(league: League, token: str, player: str) -> bool:
    order = crowd.with_id({"instrumentId": player, "side": "BUY", "shares": 1})
    response = await league.request("POST", "/api/trades", token, **order)
    if response.status_code != 200 and response.json()["error"] not in ("frozen", "unavailable"):
        raise Failed(f"an order was answered {response.status_code} {response.text}")
    return response.status_code == 200


async def full_time(match: Match, sizes: Sizes) -> Figures:
    league, count = match.league, crowd.HELD * len(match.league.fans)
    await league.expect_rows(count, "cfd_positions WHERE closed_at IS NULL")
    match.admin = await league.admin()
    readers = random.Random(3).sample(league.fans, min(sizes.readers, len(league.fans)))
    tokens = [await league.sign_in(fan.name) for fan in readers]
    async with asyncio.TaskGroup() as tasks:

        async def time_until_traded() -> float:
            while not await _buys_a_share(league, tokens[0], match.star):
                await asyncio.sleep(0.25)
            return time.monotonic() - started

        async def time_until_paid(token: str) -> float:
            while not await _is_paid(league, token):
                # Less and less often, so that a long wait is not made longer by the asking.
                await asyncio.sleep(max(0.1, (time.monotonic() - started) / 20))
            return time.monotonic() - started

        async with metered(league) as cost:
            started = time.monotonic()
            await match.whistle()
            reopened = tasks.create_task(time_until_traded())
            waits = [tasks.create_task(time_until_paid(token)) for token in tokens]
            await league.until("EXISTS (SELECT FROM processed_fixtures WHERE id = $1)", match.id)
            seconds = time.monotonic() - started
    await league.expect_rows(count, "margin_events WHERE reason = 'auto_exit_ft'")
    await league.expect_rows(0, "cfd_positions WHERE closed_at IS NULL")
    return {
        "full time, s": seconds,
        "yardsticks a position": cost.yardsticks / count,
        "the star is traded again after, s": reopened.result(),
        "a reader is paid after, median s": median(wait.result() for wait in waits),
        "a reader is paid after, worst s": max(wait.result() for wait in waits),
        **cost.figures("full time"),
    }


async def new_season(match: Match, sizes: Sizes) -> Figures:
    """The crowd opens its five positions again, to have as much to close as full time had."""
    league, count = match.league, crowd.HELD * len(match.league.fans)
    prices = await crowd.read_prices(league, match.players)
    await crowd.send(league, crowd.five_each(league.fans, match.star, prices), sizes.in_flight)
    await asyncio.sleep(REST_SECONDS)
    admin = await league.admin()
    async with metered(league) as cost, asyncio.TaskGroup() as tasks:
        started = time.monotonic()
        tasks.create_task(league.call("POST", "/api/admin/seasons", admin, name="Next"))
        await league.until("EXISTS (SELECT FROM seasons WHERE id = 2 AND started_at IS NOT NULL)")
        seconds = time.monotonic() - started
    await league.expect_rows(count, "margin_events WHERE reason = 'season_end'")
    return {"new season, s": seconds, "yardsticks a season's position": cost.yardsticks / count}


async def measure(name: str, sizes: Sizes, league: League) -> Figures:
    match, figures = await Match.kick_off(league), dict[str, float]()

    def note(phase: Figures) -> None:
        """A run is long, so each phase's headline is shown at once."""
        figures.update(phase)
        headline = (f"{label} {value:,.2f}" for label, value in list(phase.items())[:2])
        console.print(f"{name}: {'; '.join(headline)}")

    note(await opens(match, sizes))
    note(await gap(match))
    await reopen_the_star(match, sizes)
    note(await full_time(match, sizes))
    if sizes.season and name == MANY:
        note(await new_season(match, sizes))
    return figures


def run(sizes: Sizes, repeats: int) -> None:
    if sizes.many < 1 or sizes.readers < 1:
        raise Failed("it needs at least one fan and one reader")
    play = partial(in_league, feed_stale_seconds=sizes.stale_seconds)
    contenders = {
        name: partial(play, fans, partial(measure, name, sizes))
        for name, fans in {FEW: sizes.few, MANY: sizes.many}.items()
        if fans
    }
    _judge(compare(contenders, repeats), sizes)


def _judge(results: Results, sizes: Sizes) -> None:
    for figure, most in {
        "yardsticks an open": 30,
        "yardsticks a stop": 25,
        "yardsticks a position": 12,
        "the star is traded again after, s": 2,
        "the gap halts the match": 0,
        "a goal in the gap waits, s": None,
        "a reader is paid after, worst s": None,
    }.items():
        report(figure, results.median(MANY, figure), at_most=most)
    if sizes.season:
        season, whistle = (results.median(MANY, f"{one}, s") for one in ("new season", "full time"))
        report("a new season / full time", season / whistle, at_most=1)
    if sizes.few:
        for figure in ("opens, s", "gap, s", "full time, s"):
            results.ratio(figure, MANY, FEW, at_most=1.2 * sizes.many / sizes.few)
