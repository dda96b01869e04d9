"""A new price meets a crowd of triggers and a steady rush of small buys. How long does it wait?

Trailing stops are kept busy by the buys, each of which lifts them all. The other crowds are set
off by a gap, and the news is sent as soon as that shows. The rush ends once the new price shows,
or else after `seconds`, so a price that it holds up for ever is reported as waiting that long.
"""

import asyncio
import random
import time
from collections.abc import Callable
from contextlib import closing
from functools import partial
from typing import Literal, NamedTuple

import msgspec
from msgspec import Struct

from benchmarks import servers
from benchmarks.harness import Failed, Figures, chosen, compare, report
from benchmarks.load.http import HttpConnection
from benchmarks.outside import crowd
from benchmarks.outside.league import Fan, Json, League, in_league
from benchmarks.outside.match import FIRST_PRICE, LEAST_JUMP, Match
from benchmarks.outside.screen import watching

REPEATS = 1
BUYERS, BUY_LOTS = 200, 0.1
LEAD_SECONDS, TAIL_SECONDS = 1, 0.5
#: A client cannot see when the server accepts the news, so it is allowed this long to read it.
READING_SECONDS = 0.1
WAIT = "the new price waits, s"
STALE = f"old-price fills sent over {READING_SECONDS * 1000:.0f} ms after the news"


class Sizes(Struct):
    fans: int = 3_000
    buys_a_second: float = 400
    seconds: float = 10
    #: A goal, which comes through the match, or an admin's price.
    news: Literal["goal", "price"] = "goal"
    #: Any of trailing, stops, entries and washouts, with commas between.
    crowds: str = "trailing,stops,entries,washouts"


SMALL = Sizes(fans=500, buys_a_second=200, seconds=3)


class Kind(NamedTuple):
    #: A fan's order, given a level between the first price and the gap.
    order: Callable[[float], Json]
    k_mod: float
    #: Whether the gap that sets it off comes before the news, or only after all is measured.
    gap_first: bool
    #: The rows that the gap must leave, one a fan.
    outcome: str


KINDS = {
    # At this slope, each buy lifts the price by one pip.
    "trailing": Kind(
        lambda level: {"action": "open", "lotSize": 0.1, "trailingStop": FIRST_PRICE - level},
        0.001,
        False,
        "margin_events WHERE reason = 'stop_loss'",
    ),
    "stops": Kind(
        lambda level: {"action": "open", "lotSize": 1, "stopLoss": level},
        1e-5,
        True,
        "margin_events WHERE reason = 'stop_loss'",
    ),
    "entries": Kind(
        lambda level: {"action": "place", "lotSize": 1, "type": "limit", "triggerPrice": level},
        1e-5,
        True,
        "entry_orders WHERE status = 'filled'",
    ),
    # So flat that all these lots, closing, do not move the price as a goal does.
    "washouts": Kind(
        lambda level: {"action": "open", "lotSize": round(2 * level - 20)},
        1e-7,
        True,
        "margin_events WHERE reason = 'washout'",
    ),
}


class Buy(NamedTuple):
    sent_at: float
    #: None if it was refused.
    price: float | None


class Rush:
    """Buys at a steady rate. A buyer whose answer is late catches up afterwards."""

    def __init__(self, match: Match, sizes: Sizes) -> None:
        self.buys: list[Buy] = []
        self._started = time.monotonic()
        self.ends_at = self._started + LEAD_SECONDS + sizes.seconds
        self._order = {"instrumentId": match.star, "direction": "long", "lotSize": BUY_LOTS}
        self._port = servers.port_of(match.league.server)
        self._interval = 1 / sizes.buys_a_second

    async def keep_buying(self, place: int, fan: Fan) -> None:
        due = self._started + place * self._interval
        with closing(HttpConnection(self._port)) as connection:
            while True:
                await asyncio.sleep(due - time.monotonic())
                if (sent_at := time.monotonic()) > self.ends_at:
                    return
                order = msgspec.json.encode(crowd.with_id(self._order))
                _, text = await connection.post("/api/positions/open", fan.token, order)
                answer = msgspec.json.decode(text)
                if answer.get("error") not in (None, "unavailable", "halted", "PRICE_MOVED"):
                    raise Failed(f"a buy was answered {answer}")
                self.buys.append(Buy(sent_at, answer.get("openPrice")))
                due += BUYERS * self._interval


async def measure(kind: Kind, sizes: Sizes, league: League) -> Figures:
    match, dice = await Match.kick_off(league, kMod=kind.k_mod), random.Random(1)
    buyers, fans = league.fans[:BUYERS], league.fans[BUYERS:]
    long = {"instrumentId": match.star, "direction": "long"}
    await crowd.send(league, ((fan, [long | kind.order(dice.randint(82, 95))]) for fan in fans))

    async with watching(league, match.star) as screen, asyncio.TaskGroup() as tasks:
        rush = Rush(match, sizes)
        for place, fan in enumerate(buyers):
            tasks.create_task(rush.keep_buying(place, fan))
        await asyncio.sleep(LEAD_SECONDS)
        old = screen.shown[-1]
        if kind.gap_first:
            tasks.create_task(match.price_the_star(FIRST_PRICE * crowd.GAP))
            old = await screen.first(lambda shown: shown.price < FIRST_PRICE * (1 - crowd.FURTHEST))
        least_new, told_at = old.price * (1 + LEAST_JUMP), time.monotonic()
        higher = round(old.price * (1 + 2 * LEAST_JUMP), 2)
        tasks.create_task(
            match.star_scores() if sizes.news == "goal" else match.price_the_star(higher)
        )
        new = await screen.first(lambda shown: shown.price > least_new, told_at)
        rush.ends_at = min(rush.ends_at, new.at + TAIL_SECONDS)

    if not kind.gap_first:
        await match.price_the_star(FIRST_PRICE * crowd.GAP)
    await league.until(f"count(*) >= {len(fans)} FROM {kind.outcome}")
    await league.expect_rows(len(fans), kind.outcome)
    later = [buy for buy in rush.buys if buy.sent_at > told_at]
    stale = [buy for buy in later if buy.price is not None and buy.price < least_new]
    return {
        WAIT: new.at - told_at,
        "buys sent after the news": len(later),
        "of those, refused": sum(buy.price is None for buy in later),
        "of those, filled at the old price": len(stale),
        STALE: sum(buy.sent_at > told_at + READING_SECONDS for buy in stale),
    }


def run(sizes: Sizes, repeats: int) -> None:
    names = chosen(sizes.crowds, KINDS)
    # Prices are pushed as often as they can be, since the socket is the stopwatch.
    play = partial(in_league, price_push_ms=10, max_open_positions=200)
    contenders = {
        name: partial(play, BUYERS + sizes.fans, partial(measure, KINDS[name], sizes))
        for name in names
    }
    results = compare(contenders, repeats)
    for name in names:
        report(f"{name}: {STALE}", results.median(name, STALE), at_most=0)
