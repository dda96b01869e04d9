"""Finds a vendor's fixtures, schedules their matches, and polls them together."""

import itertools
import math
import time
import uuid
from collections.abc import Awaitable
from contextlib import suppress

import structlog
import trio

from ftl_actors.feed.belief import Belief, resumed
from ftl_actors.feed.snapshot import LineUps
from ftl_actors.feed.vendor import AccountError, FeedError, LiveFixture, Vendor, VendorClient
from ftl_actors.lua import matches
from ftl_actors.match import feed_problems, vendor_results
from ftl_actors.match.kick_off import enlist
from ftl_actors.match.progress import Progress, new_match, progress_of
from ftl_actors.records import Match
from ftl_actors.replica.config import LiveConfig
from ftl_actors.store.postgres import Postgres
from ftl_actors.store.redis import FencedRedis
from ftl_actors.supervisor import every

log = structlog.get_logger()

#: A fixture is followed from this long before its kick-off; line-ups come about an hour before.
LEAD_SECONDS = 75 * 60
#: From this long before, it is in every poll.
IMMINENT_SECONDS = 5 * 60
#: One that has not kicked off this long after its time is still looked for.
LATE_SECONDS = 4 * 3600
#: Searching, and looking at fixtures that have not started, take few of the plan's calls.
POLLS_A_SEARCH = 20
POLLS_A_LOOK_AHEAD = 5
#: Finished matches whose looks fall due within this many polls share a call.
POLLS_A_LOOK_BACK = 60
#: A clock that has leapt is believed after this many polls.
POLLS_A_LEAP = 10
_MATCH_IDS = uuid.UUID("6f1d0c1e-54b7-4f0b-9a53-0d6c1f0e7b21")
_PAST_MATCHES = """
    SELECT * FROM matches
    WHERE source = $1 AND external_id = $2 AND state IN ('cancelled', 'settled')
    ORDER BY created_at
"""


class FixturePoller:
    def __init__(
        self, vendor: Vendor, redis: FencedRedis, postgres: Postgres, config: LiveConfig
    ) -> None:
        self.vendor = vendor
        self.patience = vendor.patience._replace(leap=POLLS_A_LEAP * vendor.poll_seconds)
        self._redis = redis
        self._postgres = postgres
        self._config = config
        #: Fixtures that are on or about to be, and have no match yet.
        self._wanted: set[str] = set()
        self._kick_offs: dict[str, float] = {}
        self._news: dict[str, tuple[float, LiveFixture]] = {}
        self._polled = trio.Event()
        self._polls = itertools.count()
        self._failing: dict[str, str] = {}
        self._problems: list[str] = []
        self._tell_again_at = -math.inf
        self._listed_squads: set[str] = set()

    async def run(self) -> None:
        seconds = self.vendor.poll_seconds
        async with self.vendor.connect() as client, trio.open_nursery() as nursery:
            nursery.start_soon(every, seconds * POLLS_A_SEARCH, lambda: self._search(client))
            nursery.start_soon(every, seconds, lambda: self._poll(client))
            nursery.start_soon(every, seconds * POLLS_A_LOOK_BACK, lambda: self._look_back(client))
            nursery.start_soon(every, min(seconds, 1), lambda: self._tell_problems(client))

    async def news_of(self, fixture_id: str) -> LiveFixture:
        """Wait for a poll that the caller has not had, and that is fresh enough to trade on."""
        while True:
            at, fixture = self._news.pop(fixture_id, (0, None))
            if fixture and trio.current_time() - at < self._config.settings.feed_stale_seconds:
                return fixture
            await self._polled.wait()

    async def _search(self, client: VendorClient) -> None:
        now = time.time()
        found = await self._call("search", client.search(now - LATE_SECONDS, now + LEAD_SECONDS))
        if found is None:
            return
        self._wanted = {fixture.id for fixture in found if _is_due(fixture, now)}
        self._listed_squads &= {fixture.id for fixture in found}
        for fixture in found:
            if fixture.squads and fixture.squads.players and fixture.id not in self._listed_squads:
                await enlist(self._redis, fixture.squads)
                self._listed_squads.add(fixture.id)

    async def _poll(self, client: VendorClient) -> None:
        unfinished = await matches.read_open(self._redis)
        followed = {m.external_id or "": m for m in unfinished if m.source == self.vendor.source}
        self._wanted -= followed.keys()
        self._news = {key: news for key, news in self._news.items() if key in followed}
        self._kick_offs = {key: at for key, at in self._kick_offs.items() if key in followed}
        ids = followed.keys() | self._wanted
        if not ids:
            self._failing.pop("by id", None)
        if next(self._polls) % POLLS_A_LOOK_AHEAD:
            ids = {key for key, match in followed.items() if self._is_urgent(key, match)}
        found = await self._call("by id", client.fixtures(sorted(ids))) if ids else None
        for fixture in found or ():
            if fixture.id in followed:
                self._news[fixture.id] = (trio.current_time(), fixture)
                self._kick_offs[fixture.id] = fixture.kick_off_at
        self._polled.set()
        self._polled = trio.Event()
        for fixture in found or ():
            if fixture.id in self._wanted and fixture.line_ups and _is_due(fixture, time.time()):
                await self._schedule(fixture, fixture.line_ups)
                self._wanted.discard(fixture.id)

    async def _look_back(self, client: VendorClient) -> None:
        """A failure is not told: the searches meet the same one, and the look stays due."""
        with suppress(FeedError):
            await vendor_results.look_again(self._postgres, self.vendor, client)

    def _is_urgent(self, fixture_id: str, match: Match) -> bool:
        is_imminent = self._kick_offs.get(fixture_id, 0) < time.time() + IMMINENT_SECONDS
        return match.state == "live" or is_imminent

    async def _schedule(self, fixture: LiveFixture, named: LineUps) -> None:
        """A fixture settles once, unless it was postponed or cut short: then it is a new match."""
        source, belief = self.vendor.source, Belief()
        past = await self._postgres.rows(Match, _PAST_MATCHES, source, fixture.id)
        if settled := [progress_of(match) for match in past if match.state == "settled"]:
            if not settled[-1].belief.is_cut_short or fixture.report.phase == "suspended":
                return
            belief = resumed(settled[-1].belief, settled[-1].as_fed)
        entrants = await enlist(self._redis, named, are_current=True)
        progress = Progress(
            vendor=source, actions=fixture.actions, entrants=entrants, belief=belief
        )
        # The id is the same each time, so a match that Postgres has yet to show is not made twice.
        # Stored Sportmonks matches have ids that were made without the source.
        name = f"{source}:{fixture.id}/{len(past)}".removeprefix("sportmonks:")
        match_id = str(uuid.uuid5(_MATCH_IDS, name))
        match = new_match(match_id, source, named.home, named.away, progress, fixture.id)
        await matches.create(self._redis, match)

    async def _call(
        self, name: str, call: Awaitable[list[LiveFixture]]
    ) -> list[LiveFixture] | None:
        """A failure gives None. It is logged when it begins, changes and ends."""
        title = self.vendor.title
        try:
            found = await call
        except AccountError as error:
            self._failing[name] = str(error)
        except FeedError as error:
            self._failing[name] = f"{title} call failed: {error}."
        else:
            if self._failing.pop(name, None):
                log.info(f"{title} answers again", call=name)
            return found
        return None

    async def _tell_problems(self, client: VendorClient) -> None:
        """Log each new one, and keep them all where the admin page finds them."""
        problems = sorted({*self._failing.values(), *client.warnings})
        for sentence in problems:
            if sentence not in self._problems:
                log.warning(sentence)
        if problems != self._problems or trio.current_time() >= self._tell_again_at:
            await feed_problems.publish(self._redis, self.vendor.source, problems)
            self._problems = problems
            self._tell_again_at = trio.current_time() + feed_problems.KEPT_SECONDS / 3


def _is_due(fixture: LiveFixture, now: float) -> bool:
    if fixture.report.phase == "before":
        return fixture.kick_off_at <= now + LEAD_SECONDS
    return fixture.report.phase not in ("ended", "called_off")
