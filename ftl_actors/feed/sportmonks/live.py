"""Sportmonks as a vendor of live matches."""

import math
import time
from collections.abc import Sequence
from contextlib import suppress
from datetime import timedelta

import httpx
import trio

from ftl_actors.feed.sportmonks import fixtures
from ftl_actors.feed.sportmonks.client import PER_PAGE, TITLE, Client
from ftl_actors.feed.sportmonks.replies import TO_BE_ANNOUNCED, Fixture
from ftl_actors.feed.vendor import (
    FeedError,
    Lag,
    LiveFixture,
    Vendor,
    round_name,
    short_name,
    utc_days,
)
from ftl_actors.process import game_time
from ftl_actors.words import t

LEAGUE_SECONDS = 3600
#: There are calls to spare while the plan allows this many for each poll, searches included.
CALLS_A_POLL = 1.3
#: The longest range of days that it answers for, and how many of those are listed.
RANGE_DAYS, RANGES = 100, 4
#: With no leagues named, a plan may cover thousands of fixtures a week.
DAYS_OF_ALL_LEAGUES = 14
#: The list is not read when calls must be this many seconds apart to last the hour.
SCARCE_SECONDS = 10


class LiveClient:
    def __init__(
        self, http: httpx.AsyncClient, leagues: Sequence[int], poll_seconds: float
    ) -> None:
        self._client = Client(http)
        self._leagues = leagues
        self._poll_seconds = poll_seconds
        #: The days' lists, and for how many more searches they will do.
        self._listed: list[Fixture] = []
        self._searches_left = 0
        self._next_league_check = -math.inf
        self.warnings: list[str] = []

    async def search(self, since: float, until: float) -> list[LiveFixture]:
        if self._searches_left:
            self._searches_left -= 1
        else:
            listed = []
            for day in utc_days(since, until):
                listed += await self._client.on_day(day, self._leagues)
            # A list of many pages is fetched less often, so that it costs no more than a short one.
            self._listed, self._searches_left = listed, len(listed) // PER_PAGE
        found = self._listed + await self._client.in_play(self._leagues)
        if trio.current_time() >= self._next_league_check:
            with suppress(FeedError):
                await self._check_leagues()
        return self._followed(found)

    async def programme(self) -> list[LiveFixture] | None:
        if self._client.spacing > SCARCE_SECONDS:
            return None
        (today,) = utc_days(time.time())
        days, ranges = (RANGE_DAYS, RANGES) if self._leagues else (DAYS_OF_ALL_LEAGUES, 1)
        found = []
        for first in (today + timedelta(number * days - 1) for number in range(ranges)):
            found += await self._client.between(first, first + timedelta(days - 1), self._leagues)
        return self._followed(found)

    async def fixtures(self, ids: Sequence[str]) -> list[LiveFixture]:
        numbers = [int(each) for each in ids]
        found = await self._client.fixtures(numbers)
        if missing := sorted({*numbers} - {fixture.id for fixture in found}):
            found += await self._client.deleted(missing)
        return self._live(fixtures.distinct(found))

    async def results(self, ids: Sequence[str]) -> list[LiveFixture] | None:
        if self._client.spacing * CALLS_A_POLL > self._poll_seconds:
            return None
        found = await self._client.out_of_turn([int(each) for each in ids])
        return self._live(fixtures.distinct(found))

    async def _check_leagues(self) -> None:
        self.warnings = [
            t("The Sportmonks plan does not cover league {league}.", league=str(league))
            for league in self._leagues
            if not await self._client.covers(league)
        ]
        self._next_league_check = trio.current_time() + LEAGUE_SECONDS

    def _followed(self, found: list[Fixture]) -> list[LiveFixture]:
        return self._live([f for f in found if not self._leagues or f.league_id in self._leagues])

    def _live(self, found: list[Fixture]) -> list[LiveFixture]:
        return [_live(fixture, names_league=len(self._leagues) != 1) for fixture in found]


SPORTMONKS = Vendor(
    fixtures.VENDOR,
    TITLE,
    key_setting="sportmonks_token",
    key_header="Authorization",
    client=LiveClient,
    lag=Lag(fixtures.VENDOR, "sportmonks_lag_seconds", t("Sportmonks' events and statistics")),
)


def _live(fixture: Fixture, *, names_league: bool) -> LiveFixture:
    teams = {team.meta.location: team.name for team in fixture.participants}
    league, stage, number = (
        str(part.name or "") if part else ""
        for part in (fixture.league, fixture.stage, fixture.round)
    )
    # A round's own name is only a number, and a knock-out stage has no rounds.
    name = " - ".join(filter(None, (stage, number)))
    return LiveFixture(
        id=str(fixture.id),
        kick_off_at=fixture.starting_at_timestamp or 0,
        line_ups=fixtures.line_ups(fixture),
        report=fixtures.report(fixture, game_time.now()),
        home=short_name(teams.get("home")),
        away=short_name(teams.get("away")),
        round=round_name(league if names_league else None, name),
        has_time=fixture.state_id != TO_BE_ANNOUNCED,
    )
