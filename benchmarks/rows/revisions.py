"""Full time pays a crowd, its goal is then given to another scorer, and the match is made void.

Each fan holds five players, the wrong scorer among them. Each phase ends when Postgres has all of
it. All the while a fan trades in another match, and an admin sets a price there.
"""

import asyncio
import time
from collections.abc import Awaitable, Callable
from functools import partial

from msgspec import Struct

from benchmarks.harness import Failed, Figures, compare, percentile, report
from benchmarks.outside import crowd
from benchmarks.outside.league import League, in_league
from benchmarks.outside.match import FIRST_PRICE, LEAST_JUMP, Match
from benchmarks.outside.meter import metered
from benchmarks.outside.screen import Shown, watching

REPEATS = 1
OURS, FULL_TIME, CHANGES = "ftl", "full time", ("correction", "void")
#: So that what one phase leaves to be done is not billed to the next.
REST_SECONDS = 1
PROBE_SECONDS = 0.1
#: The least `price_push_ms`, or one price would hold the next one back on the socket.
PUSH_MS = 10
STOPS = "stopLoss", "takeProfit"


class Sizes(Struct):
    fans: int = 50_000
    in_flight: int = crowd.IN_FLIGHT


SMALL = Sizes(fans=300)


async def probe(other: Match, ended: asyncio.Event) -> Figures:
    """How long orders and prices take in a match that has nothing to do with the work."""
    league, orders, prices = other.league, list[float](), list[float]()
    token, order = await league.sign_in("Neighbour"), {"instrumentId": other.players[1]}
    refused = 0
    async with watching(league, other.star) as screen:
        while not orders or not ended.is_set():
            side, sent = "SELL" if len(orders) % 2 else "BUY", time.monotonic()
            trade = crowd.with_id(order | {"side": side, "shares": 1})
            response = await league.request("POST", "/api/trades", token, **trade)
            refused += response.status_code != 200
            orders.append(time.monotonic() - sent)

            was_low, asked = (
                screen.shown[-1].price < FIRST_PRICE * (1 + LEAST_JUMP),
                time.monotonic(),
            )
            await other.price_the_star(FIRST_PRICE * (1 + 2 * LEAST_JUMP * was_low))
            shown = await screen.first(partial(_has_crossed, was_low), asked)
            prices.append(shown.at - asked)
            await asyncio.sleep(PROBE_SECONDS)
    return {
        "an order elsewhere, p95 ms": percentile(orders, 95) * 1000,
        "a price elsewhere, p95 ms": percentile(prices, 95) * 1000,
        "orders refused elsewhere": refused,
        "the other match is halted": screen.was_halted,
    }


def _has_crossed(was_low: bool, shown: Shown) -> bool:
    return (shown.price > FIRST_PRICE * (1 + LEAST_JUMP)) == was_low


async def phase(name: str, other: Match, work: Callable[[], Awaitable[None]]) -> Figures:
    await asyncio.sleep(REST_SECONDS)
    ended = asyncio.Event()
    other.admin = await other.league.admin()
    async with metered(other.league) as cost, asyncio.TaskGroup() as tasks:
        probed, started = tasks.create_task(probe(other, ended)), time.monotonic()
        await work()
        seconds = time.monotonic() - started
        ended.set()
    return {
        f"{name}, s": seconds,
        f"{name}: all CPU, s": sum(cost.cpu_seconds.values()),
        **cost.figures(name),
        **{f"{name}: {label}": value for label, value in probed.result().items()},
    }


async def measure(sizes: Sizes, league: League) -> Figures:
    match, other = await Match.kick_off(league), await Match.kick_off(league, ("Vale", "Quay"))
    route, held = f"/api/admin/matches/{match.id}", crowd.HELD * sizes.fans
    prices = await crowd.read_prices(league, match.players)
    # With no stops, so that the goal closes nothing and full time has every position to pay.
    batches = (
        (fan, [{k: v for k, v in order.items() if k not in STOPS} for order in orders])
        for fan, orders in crowd.five_each(league.fans, match.star, prices)
    )
    await crowd.send(league, batches, sizes.in_flight)
    match.admin = await league.admin()
    await match.star_scores(secondsAgo=0)
    figures, scorer = dict[str, float](), {"instrumentId": match.players[1]}

    async def pay_out() -> None:
        await match.whistle()
        await league.until("EXISTS (SELECT FROM processed_fixtures WHERE id = $1)", match.id)

    async def revise(number: int, method: str, path: str, **body: str) -> None:
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(league.call(method, route + path, await league.admin(), **body))
            is_paid = "EXISTS (SELECT FROM matches WHERE id = $1 AND revised = $2)"
            await league.until(is_paid, match.id, number)

    async def preview(name: str, method: str, path: str, **body: str) -> None:
        admin, asked = await league.admin(), time.monotonic()
        told = await league.call(method, route + path, admin, **body, preview=True)
        figures[f"{name}: its preview, s"] = time.monotonic() - asked
        if told["fans"] < sizes.fans / 2:
            raise Failed(f"the {name} concerns only {told['fans']:,} fans")

    figures |= await phase(FULL_TIME, other, pay_out)
    await league.expect_rows(held, "margin_events WHERE reason = 'auto_exit_ft'")
    await preview("correction", "PATCH", "/incidents/1", **scorer)
    figures |= await phase(
        "correction", other, partial(revise, 1, "PATCH", "/incidents/1", **scorer)
    )
    corrected = "ledger WHERE type = 'late_news' AND event->>'revision' = $1"
    await league.expect_rows(sizes.fans, f"{corrected} AND instrument_id = $2", "1", match.star)
    await preview("void", "POST", "/void")
    figures |= await phase("void", other, partial(revise, 2, "POST", "/void", reason="Floodlights"))
    await league.expect_rows(held, corrected, "2")
    return figures


def run(sizes: Sizes, repeats: int) -> None:
    play = partial(in_league, sizes.fans, partial(measure, sizes), price_push_ms=PUSH_MS)
    figure = partial(compare({OURS: play}, repeats).median, OURS)
    for change in CHANGES:
        for label, most in {
            ", s": 1,
            ": all CPU, s": 1,
            ": an order elsewhere, p95 ms": None,
            ": a price elsewhere, p95 ms": None,
        }.items():
            ratio = figure(change + label) / figure(FULL_TIME + label)
            report(f"{change}{label} / {FULL_TIME}'s", ratio, at_most=most)
        for label in ("orders refused elsewhere", "the other match is halted"):
            report(f"{change}: {label}", figure(f"{change}: {label}"), at_most=0)
