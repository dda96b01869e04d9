"""Finds Sportmonks fixtures, schedules their matches, and polls them together."""

import itertools
import time
import uuid
from collections.abc import Awaitable, Iterable
from datetime import UTC, datetime

import structlog
import trio

from ftl_actors.feed.sportmonks import fixtures
from ftl_actors.feed.sportmonks.client import Client, FeedError, open_client
from ftl_actors.feed.sportmonks.replies import Fixture
from ftl_actors.lua import matches
from ftl_actors.match.kick_off import enlist
from ftl_actors.match.progress import Progress, new_match
from ftl_actors.process.settings import Settings
from ftl_actors.replica.config import LiveConfig
from ftl_actors.store.postgres import Postgres
from ftl_actors.store.redis import FencedRedis
from ftl_actors.supervisor import every

log = structlog.get_logger()

#: A fixture is followed from this long before its kick-off; line-ups come about an hour before.
LEAD_SECONDS = 75 * 60
#: One that has not kicked off this long after its time is still looked for in yesterday's list.
LATE_SECONDS = 4 * 3600
#: Searching, and looking at fixtures that have not started, take few of the plan's calls.
POLLS_A_SEARCH = 20
POLLS_A_LOOK_AHEAD = 5
_MATCH_IDS = uuid.UUID("6f1d0c1e-54b7-4f0b-9a53-0d6c1f0e7b21")


class FixturePoller:
    def __init__(
        self, settings: Settings, redis: FencedRedis, postgres: Postgres, config: LiveConfig
    ) -> None:
        self._settings = settings
        self._redis = redis
        self._postgres = postgres
        self._config = config
        #: Fixtures that are on or about to be, and have no match yet.
        self._wanted: set[int] = set()
        self._news: dict[int, tuple[float, Fixture]] = {}
        self._polled = trio.Event()
        self._polls = itertools.count()
        self._failing: dict[str, str] = {}

    async def run(self, token: str) -> None:
        settings = self._settings
        seconds = settings.sportmonks_poll_seconds
        async with (
            open_client(settings.sportmonks_url, token) as client,
            trio.open_nursery() as nursery,
        ):
            nursery.start_soon(every, seconds * POLLS_A_SEARCH, lambda: self._search(client))
            nursery.start_soon(every, seconds, lambda: self._poll(client))

    async def news_of(self, fixture_id: int) -> Fixture:
        """Wait for a poll that the caller has not had, and that is fresh enough to trade on."""
        while True:
            at, fixture = self._news.pop(fixture_id, (0, None))
            if fixture and trio.current_time() - at < self._config.settings.feed_stale_seconds:
                return fixture
            await self._polled.wait()

    async def _search(self, client: Client) -> None:
        now, leagues = time.time(), self._settings.sportmonks_leagues
        found = await self._call("in play", client.in_play(leagues)) or []
        times = (now - LATE_SECONDS, now + LEAD_SECONDS)
        for day in sorted({datetime.fromtimestamp(at, UTC).date() for at in times}):
            found += await self._call("by date", client.on_day(day, leagues)) or []
        self._wanted = {
            fixture.id
            for fixture in found
            if (not leagues or fixture.league_id in leagues) and _is_due(fixture, now)
        }

    async def _poll(self, client: Client) -> None:
        unfinished = await matches.read_open(self._redis)
        followed = {int(m.external_id or 0): m for m in unfinished if m.source == "sportmonks"}
        self._wanted -= followed.keys()
        self._news = {number: news for number, news in self._news.items() if number in followed}
        if not followed and not self._wanted:
            return
        leagues = self._settings.sportmonks_leagues
        found = await self._call("in play", client.in_play(leagues))
        if found is None:
            return
        self._tell(fixture for fixture in found if fixture.id in followed)

        # A fixture is not in that list before its kick-off, and leaves it at its end.
        absent = (followed.keys() | self._wanted) - {fixture.id for fixture in found}
        if next(self._polls) % POLLS_A_LOOK_AHEAD:
            absent &= {number for number, match in followed.items() if match.state == "live"}
        by_id = await self._call("by id", client.fixtures(sorted(absent))) if absent else None
        self._tell(fixture for fixture in by_id or [] if fixture.id in followed)
        await self._schedule(each for each in found + (by_id or []) if each.id in self._wanted)

    def _tell(self, found: Iterable[Fixture]) -> None:
        self._news |= {fixture.id: (trio.current_time(), fixture) for fixture in found}
        self._polled.set()
        self._polled = trio.Event()

    async def _schedule(self, found: Iterable[Fixture]) -> None:
        for fixture in found:
            if fixture.phase != "called_off" and (named := fixtures.line_ups(fixture)):
                entrants = await enlist(self._redis, named)
                progress = Progress(vendor=fixtures.VENDOR, entrants=entrants)
                match_id, number = await self._match_id(fixture), str(fixture.id)
                match = new_match(match_id, "sportmonks", named.home, named.away, progress, number)
                await matches.create(self._redis, match)
                self._wanted.discard(fixture.id)

    async def _match_id(self, fixture: Fixture) -> str:
        """The same for ever, so that a fixture settles once; but a postponed one starts anew."""
        postponements = await self._postgres.fetchval(
            "SELECT count(*) FROM matches"
            " WHERE source = 'sportmonks' AND external_id = $1 AND state = 'cancelled'",
            str(fixture.id),
        )
        return str(uuid.uuid5(_MATCH_IDS, f"{fixture.id}/{postponements}"))

    async def _call(self, name: str, call: Awaitable[list[Fixture]]) -> list[Fixture] | None:
        """A failure gives None. It is logged when it begins, changes and ends."""
        try:
            found = await call
        except FeedError as error:
            if self._failing.get(name) != str(error):
                log.warning("Sportmonks call failed", call=name, cause=str(error))
            self._failing[name] = str(error)
            return None
        if self._failing.pop(name, None):
            log.info("Sportmonks answers again", call=name)
        return found


def _is_due(fixture: Fixture, now: float) -> bool:
    if fixture.phase == "before":
        return (fixture.starting_at_timestamp or 0) <= now + LEAD_SECONDS
    return fixture.phase not in ("ended", "called_off")
