"""How long orders and prices take while an announcement is pushed to a crowd, and without it.

Fans order at a steady rate while an admin keeps moving a price that a socket watches. That is
measured at rest, for as long as the push lasts, and at rest again. Every push is encrypted and sent
over HTTP to a stand-in on loopback. It runs once, whatever --repeats says.
"""

import asyncio
import itertools
import time
import uuid
from collections.abc import Awaitable, Callable
from functools import partial

from msgspec import Struct

from benchmarks.harness import Failed, Figures, Results, percentile, report
from benchmarks.load.push_service import PushService
from benchmarks.load.remote import Remote, remote
from benchmarks.outside import crowd
from benchmarks.outside.league import League, in_league
from benchmarks.outside.screen import Screen, watching
from ftl_actors.outreach.push_services import STAND_IN
from tests.support.outreach import Phone

AT_REST, PUSHING = "at rest", "pushing"
TRADERS = 50
WARM_UP_SECONDS = 2
#: Above `price_push_ms`, so that no price waits for the one before.
PRICE_SECONDS = 0.15
#: A long queue in httpx costs so much CPU that it would never clear.
MOST_UNDER_WAY = 8
PATIENCE_SECONDS = 600

_SUBSCRIBE = """
    WITH fans AS (INSERT INTO users (id, subject, name, created_at)
                  SELECT 'fan-' || n, 'dev:fan-' || n, 'Fan ' || n, 0
                  FROM generate_series(1, $1) n RETURNING id),
    signed_in AS (INSERT INTO logins (id, user_id, token_hash, expires_at)
                  SELECT id, id, '', 2 ^ 50 FROM fans RETURNING id)
    INSERT INTO push_subscriptions
        (user_id, login_id, service, endpoint, public_key, auth_secret, kinds)
    SELECT id, id, $2, $3 || '/' || id, $4, $5, '{announcements}' FROM signed_in"""


class Sizes(Struct):
    subscriptions: int = 50_000
    orders_a_second: float = 20
    rest_seconds: float = 12


SMALL = Sizes(subscriptions=1_000, orders_a_second=10, rest_seconds=3)


class Trading:
    """Keeps each order's and each price's wait, under the phase in which it began."""

    def __init__(self, league: League, admin: str, screen: Screen) -> None:
        self._league, self._admin, self._screen = league, admin, screen
        self.phase = "warming up"
        self._waits: dict[tuple[str, str], list[float]] = {}

    async def order(self, player: str, number: int) -> None:
        order = crowd.with_id({"instrumentId": player, "side": "BUY", "shares": 1})
        await self._league.call(
            "POST", "/api/trades", self._league.fans[number % TRADERS].token, **order
        )

    async def move(self, player: str, number: int) -> None:
        price, began = round(100 + (number + 1) / 100, 2), time.monotonic()
        route = f"/api/admin/instruments/{player}/price"
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self._league.call("PUT", route, self._admin, price=price))
            await self._screen.first(lambda shown: shown.price >= price, began)

    async def repeat(
        self, what: str, seconds: float, act: Callable[[int], Awaitable[None]]
    ) -> None:
        """On a timetable, so that a stall delays all that were due in it."""

        async def timed(number: int, due: float) -> None:
            waits = self._waits.setdefault((self.phase, what), [])
            async with under_way:
                await act(number)
            waits.append((time.monotonic() - due) * 1e3)

        began, under_way = time.monotonic(), asyncio.Semaphore(MOST_UNDER_WAY)
        async with asyncio.TaskGroup() as tasks:
            for number in itertools.count():
                await asyncio.sleep(began + number * seconds - time.monotonic())
                tasks.create_task(timed(number, began + number * seconds))

    def figures(self, phase: str) -> Figures:
        return {
            f"{what}, p{percent} ms": percentile(self._waits.get((phase, what), []), percent)
            for what in ("an order", "a price")
            for percent in (50, 99)
        }


async def _push(league: League, admin: str, service: Remote[PushService], count: int) -> Figures:
    began, announcement = time.monotonic(), {"text": "Doors open at six."}
    route = "/api/admin/announcements"
    await league.call("POST", route, admin, **announcement, clientRequestId=uuid.uuid4().hex)
    while (counts := await asyncio.to_thread(service.call, PushService.counts))[0] < count:
        if time.monotonic() > began + PATIENCE_SECONDS:
            raise Failed(f"only {counts[0]:,} were pushed to\n{league.server.log[-2_000:]}")
        await asyncio.sleep(0.25)
    return {"the whole push, s": time.monotonic() - began, "repeated pushes": counts[1] - count}


async def _measure(sizes: Sizes, service: Remote[PushService], url: str, league: League) -> Figures:
    phone, admin = Phone(), await league.admin()
    keys = phone.public, phone.secret
    await league.postgres.execute(_SUBSCRIBE, sizes.subscriptions, STAND_IN, url, *keys)
    await league.postgres.execute("ANALYZE")
    players = []
    for name, price in (("Traded", 1), ("Watched", 100)):
        player = {"name": name, "team": "Harbour", "role": "FWD", "basePrice": price}
        players.append((await league.call("POST", "/api/admin/instruments", admin, **player))["id"])

    async with watching(league, players[1]) as screen, asyncio.TaskGroup() as tasks:
        trading = Trading(league, admin, screen)
        loads = [
            trading.repeat(
                "an order", 1 / sizes.orders_a_second, partial(trading.order, players[0])
            ),
            trading.repeat("a price", PRICE_SECONDS, partial(trading.move, players[1])),
        ]
        running = [tasks.create_task(load) for load in loads]
        await asyncio.sleep(WARM_UP_SECONDS)
        trading.phase = AT_REST
        await asyncio.sleep(sizes.rest_seconds)
        trading.phase = PUSHING
        pushed = await _push(league, admin, service, sizes.subscriptions)
        trading.phase = AT_REST
        await asyncio.sleep(sizes.rest_seconds)
        for task in running:
            task.cancel()

    results = Results({phase: [trading.figures(phase)] for phase in (AT_REST, PUSHING)})
    results.show()
    for figure in trading.figures(PUSHING):
        results.ratio(figure, PUSHING, AT_REST, at_most=1.25 if "p50" in figure else 2)
    return pushed


def run(sizes: Sizes, repeats: int) -> None:
    with remote(PushService) as service:
        url = service.call(PushService.listen)
        measure = partial(_measure, sizes, service, url)
        pushed = in_league(TRADERS, measure, push_stand_in=url, crowd_impact="false")
    for label, value in pushed.items():
        report(label, value)
