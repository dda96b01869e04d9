"""A crowd buys the star after his goal and before its news, and every fill is then corrected.

Each fan holds four other players already, and sends one order: an open or, for one in four, shares.
The orders and their corrections are each billed all CPU of the server, Redis and Postgres until
Postgres has the last of them. Another price is set as soon as the goal's shows.
"""

import asyncio
import random
import time
from collections.abc import Iterator
from functools import partial

from msgspec import Struct

from benchmarks.harness import Figures, compare, report
from benchmarks.outside import crowd
from benchmarks.outside.league import Json, League, in_league
from benchmarks.outside.match import LEAST_JUMP, ROLES, Match
from benchmarks.outside.meter import metered
from benchmarks.outside.screen import Screen, watching

REPEATS = 3
OURS = "ftl"
#: So that what one phase leaves to be done is not billed to the next.
REST_SECONDS = 1
#: The least `price_push_ms`, or the goal's own price would hold the next one back on the socket.
PUSH_MS = 10
#: A fan cannot tell a wait shorter than the default `price_push_ms`.
UNNOTICED_SECONDS = 0.1
CORRECTIONS = "ledger WHERE type = 'late_news'"


class Sizes(Struct):
    fills: int = 5_000
    in_flight: int = crowd.IN_FLIGHT


SMALL = Sizes(fills=500)


async def take_positions(match: Match, sizes: Sizes) -> None:
    """In the star's own team, so that his goal reaches none of their stops."""
    league, dice = match.league, random.Random(1)
    prices = await crowd.read_prices(league, match.players[1 : len(ROLES)])

    def four() -> list[Json]:
        players = dice.sample(list(prices), crowd.HELD - 1)
        return [crowd.opening(player, prices[player], dice) for player in players]

    await crowd.send(league, ((fan, four()) for fan in league.fans), sizes.in_flight)


def late_orders(match: Match) -> Iterator[crowd.Batch]:
    dice = random.Random(2)
    for fan in match.league.fans:
        order: Json = {"action": "open", "direction": "long", "lotSize": dice.randint(1, 20)}
        if dice.random() < 0.25:
            order = {"action": "trade", "side": "BUY", "shares": dice.randint(1, 10)}
        yield fan, [{**order, "instrumentId": match.star}]


async def time_a_price(match: Match, screen: Screen, tasks: asyncio.TaskGroup) -> float:
    """From an admin's raising the star to its showing. Nobody has a stop on him."""
    before, asked = screen.shown[-1].price, time.monotonic()
    tasks.create_task(match.price_the_star(round(before * (1 + 2 * LEAST_JUMP), 2)))
    shown = await screen.first(lambda shown: shown.price > before * (1 + LEAST_JUMP), asked)
    return shown.at - asked


async def measure(sizes: Sizes, league: League) -> Figures:
    match = await Match.kick_off(league)
    await take_positions(match, sizes)
    await asyncio.sleep(REST_SECONDS)
    async with watching(league, match.star) as screen, asyncio.TaskGroup() as tasks:
        at_rest = await time_a_price(match, screen, tasks)
        await asyncio.sleep(REST_SECONDS)
        scored = time.monotonic()
        await asyncio.sleep(REST_SECONDS)
        async with metered(league) as orders:
            await crowd.send(league, late_orders(match), sizes.in_flight)
        await asyncio.sleep(REST_SECONDS)

        lifted = screen.shown[-1].price * (1 + LEAST_JUMP)
        # Corrections go from the latest fill to the first, and counting them all would be billed.
        first_to_buy = await league.postgres.fetchval(
            "SELECT user_id FROM ledger WHERE instrument_id = $1 ORDER BY number LIMIT 1",
            match.star,
        )
        async with metered(league) as corrections:
            told = time.monotonic()
            tasks.create_task(match.star_scores(secondsAgo=told - scored))
            goal = await screen.first(lambda shown: shown.price > lifted, told)
            meanwhile = await time_a_price(match, screen, tasks)
            await league.until(f"EXISTS (SELECT FROM {CORRECTIONS} AND user_id = $1)", first_to_buy)
            seconds = time.monotonic() - told
        await league.expect_rows(sizes.fills, CORRECTIONS)
    return {
        "corrections, s": seconds,
        "the goal's price shows after, s": goal.at - told,
        "a price at rest shows after, s": at_rest,
        "a price meanwhile shows after, s": meanwhile,
        "a price is held up by, s": max(goal.at - told, meanwhile) - at_rest,
        "the match is halted": screen.was_halted,
        **orders.figures("orders"),
        **corrections.figures("corrections"),
        **{
            f"{name} CPU, corrections / orders": spent / orders.cpu_seconds[name]
            for name, spent in corrections.cpu_seconds.items()
        },
    }


def run(sizes: Sizes, repeats: int) -> None:
    play = partial(in_league, sizes.fills, partial(measure, sizes), price_push_ms=PUSH_MS)
    results = compare({OURS: play}, repeats)
    for figure, most in {
        "Redis CPU, corrections / orders": 1,
        "server CPU, corrections / orders": 1,
        "Postgres CPU, corrections / orders": 1,
        "a price is held up by, s": UNNOTICED_SECONDS,
        "the match is halted": 0,
    }.items():
        report(figure, results.median(OURS, figure), at_most=most)
