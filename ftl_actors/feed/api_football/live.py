"""API-Football as a vendor of live matches, within a day's quota of calls."""

import math
import time
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress

import httpx
import trio

from ftl_actors.feed.api_football import fixtures
from ftl_actors.feed.api_football.client import TITLE, Client
from ftl_actors.feed.api_football.fixtures import MAX_IDS_A_CALL
from ftl_actors.feed.api_football.replies import Fixture, League, Member, Squad
from ftl_actors.feed.belief import Patience
from ftl_actors.feed.report import TOLD_BY_EVENTS, Report
from ftl_actors.feed.vendor import (
    AccountError,
    FeedError,
    Lag,
    LiveFixture,
    PlanError,
    Vendor,
    round_name,
    short_name,
    utc_days,
)
from ftl_actors.rules.config import DAY_SECONDS
from ftl_actors.words import t

#: Its replies change every 15 seconds, and its clock once a minute. Where it has no live scores,
#: a fixture shows as not started all through its match.
PATIENCE = Patience(correction=20, tick=60, stuck=150, start=600)
#: How long after kick-off a match may still need calls.
MATCH_SECONDS = 150 * 60
#: Searches get this share of the calls that are left, and polls the rest.
SEARCH_SHARE = 0.1
#: How many searches can be saved up and then made at once.
SEARCHES_SAVED = 20
#: The longest wait, in polls. It is also how often a spent quota is tried again.
MOST_POLLS_WAITED = 30
#: The wait after too many calls in a minute, in polls.
THROTTLED_POLLS = 3
#: A fixture that this many good replies in a row have left out has been deleted.
REPLIES_TO_DELETE = 30
#: Squads and finished fixtures can wait, and are fetched only with this many calls to spare.
CALLS_TO_SPARE = 1_000
#: A league's fixtures take one call, which is made only with this many left for each league.
CALLS_TO_LIST = 50
LEAGUE_SECONDS = 6 * 3600
SQUAD_SECONDS = 7 * DAY_SECONDS

NO_LEAGUES = t("API-Football follows no competition until FTL_API_FOOTBALL_LEAGUES names one.")
SLOWED = t("Few of today's API-Football calls are left, so its matches are polled less often.")


class LiveClient:
    def __init__(
        self, http: httpx.AsyncClient, leagues: Sequence[int], poll_seconds: float
    ) -> None:
        self._client = Client(http)
        self._leagues = leagues
        self._poll_seconds = poll_seconds
        #: The days' fixtures. Times here are by Trio's clock.
        self._listed: list[Fixture] = []
        self._next_listing = self._next_poll = self._next_league_check = -math.inf
        self._squads: dict[int | None, list[Member]] = {}
        self._squads_expire: dict[int | None, float] = {}
        self._without_statistics: set[int | None] = set()
        self._league_warnings: list[str] = []
        #: The year of each league that can be followed.
        self._seasons: dict[int, int] = {}
        self._slowed_until = -math.inf
        self._missed: Counter[str] = Counter()

    @property
    def warnings(self) -> list[str]:
        is_slowed = trio.current_time() < self._slowed_until and bool(self._client.calls_left)
        return self._league_warnings + [SLOWED] * is_slowed

    async def search(self, since: float, until: float) -> list[LiveFixture]:
        if not self._leagues:
            raise AccountError(NO_LEAGUES)
        if trio.current_time() >= self._next_league_check:
            await self._check_leagues()
        if trio.current_time() >= self._next_listing:
            days, listed = utc_days(since, until), []
            for day in days:
                listed += await self._client.get("fixtures", Fixture, {"date": str(day)})
            self._listed = [fixture for fixture in listed if fixture.league.id in self._leagues]
            wait = self._spacing(len(days) / SEARCH_SHARE, _until_midnight())
            saved_since = max(self._next_listing, trio.current_time() - SEARCHES_SAVED * wait)
            self._next_listing = saved_since + wait
        due = [f for f in self._listed if since <= (f.fixture.timestamp or 0) <= until]
        for team in (team for f in due for team in (f.teams.home, f.teams.away)):
            with suppress(FeedError):
                await self._fetch_squad(team.id)
        return [self._live(fixture, with_squads=fixture in due) for fixture in self._listed]

    async def programme(self) -> list[LiveFixture] | None:
        left, seasons = self._client.calls_left, dict(self._seasons)
        is_short = left is not None and left < CALLS_TO_LIST * len(seasons)
        if is_short or self._client.is_throttled or self._next_league_check == -math.inf:
            return None
        found = []
        for league, year in seasons.items():
            query = {"league": str(league), "season": str(year)}
            found += await self._client.get("fixtures", Fixture, query)
        return [self._live(fixture) for fixture in found if fixture.league.id in seasons]

    async def fixtures(self, ids: Sequence[str]) -> list[LiveFixture]:
        """It waits before the first call only, so that all that it returns is fresh."""
        await trio.sleep_until(max(self._next_poll, trio.current_time()))
        batches = [ids[at : at + MAX_IDS_A_CALL] for at in range(0, len(ids), MAX_IDS_A_CALL)]
        found = []
        try:
            for batch in batches:
                found += await self._client.get("fixtures", Fixture, {"ids": "-".join(batch)})
        finally:
            self._pace(len(batches))
        live = [self._live(fixture) for fixture in fixtures.distinct(found)]
        missing = {*ids} - {fixture.id for fixture in live}
        self._missed = Counter({key: self._missed[key] + 1 for key in missing})
        return live + [
            LiveFixture(id=key, kick_off_at=0, line_ups=None, report=Report(phase="called_off"))
            for key, times in self._missed.items()
            if times >= REPLIES_TO_DELETE
        ]

    async def results(self, ids: Sequence[str]) -> list[LiveFixture] | None:
        if not self._can_spare() or self._poll_spacing(1) > self._poll_seconds:
            return None
        found = await self._client.get("fixtures", Fixture, {"ids": "-".join(ids)})
        return [self._live(fixture) for fixture in fixtures.distinct(found)]

    def _can_spare(self) -> bool:
        left = self._client.calls_left
        return (left is None or left > CALLS_TO_SPARE) and not self._client.is_throttled

    def _poll_spacing(self, calls: int) -> float:
        """Spread the calls that are left over the time until today's last match is over."""
        now, until_midnight = time.time(), _until_midnight()
        ends = [(f.fixture.timestamp or 0) + MATCH_SECONDS - now for f in self._listed]
        busy_for = max(
            [MATCH_SECONDS / 5, *(e for e in ends if e - MATCH_SECONDS < until_midnight)]
        )
        return self._spacing(calls / (1 - SEARCH_SHARE), min(busy_for, until_midnight))

    def _pace(self, calls: int) -> None:
        wait, longest = self._poll_spacing(calls), MOST_POLLS_WAITED * self._poll_seconds
        # A quota that is spent has its own sentence, and comes back whole.
        is_slowed = wait > self._poll_seconds * 1.5 and self._client.calls_left != 0
        self._slowed_until = trio.current_time() + 2 * longest * is_slowed
        if self._client.is_throttled:
            wait = max(wait, THROTTLED_POLLS * self._poll_seconds)
        self._next_poll = trio.current_time() + min(wait, longest)

    def _spacing(self, calls: float, seconds: float) -> float:
        """How often this many calls can be made, if those that are left must last for `seconds`."""
        left = self._client.calls_left
        return 0 if left is None else min(seconds * calls / max(left, 1), seconds)

    async def _check_leagues(self) -> None:
        """Ask for each league by its season, which is what a plan allows or refuses."""
        warnings = []
        for league in self._leagues:
            try:
                if warning := await self._check_league(league):
                    warnings.append(warning)
            except PlanError:
                self._seasons.pop(league, None)
                warnings.append(
                    t(
                        "The API-Football plan does not cover league {league} this season.",
                        league=str(league),
                    )
                )
            except AccountError:
                raise
            except FeedError:
                return
        self._league_warnings = warnings
        self._next_league_check = trio.current_time() + LEAGUE_SECONDS

    async def _check_league(self, league: int) -> str | None:
        """Returns what is amiss with it, if anything."""
        found = await self._client.get("leagues", League, {"id": str(league)})
        for season in (season for each in found for season in each.seasons if season.current):
            self._without_statistics.discard(league)
            if season.coverage.fixtures.statistics_players is False:
                self._without_statistics.add(league)
            (today,) = utc_days(time.time())
            query = {"league": str(league), "season": str(season.year), "date": str(today)}
            due = await self._client.get("fixtures", Fixture, query)
            self._seasons[league] = season.year
            # A season that has yet to begin shows no coverage at all.
            if due and season.coverage.fixtures.lineups is False:
                del self._seasons[league]
                return t(
                    "API-Football has no line-ups for league {league}, which a match needs.",
                    league=str(league),
                )
            return None
        return t("API-Football has no season under way for league {league}.", league=str(league))

    async def _fetch_squad(self, team: int | None) -> None:
        now = trio.current_time()
        if team and self._can_spare() and now >= self._squads_expire.get(team, now):
            found = await self._client.get("players/squads", Squad, {"team": str(team)})
            self._squads[team] = [member for squad in found for member in squad.players]
            self._squads_expire[team] = now + SQUAD_SECONDS

    def _live(self, fixture: Fixture, *, with_squads: bool = False) -> LiveFixture:
        has_statistics = fixture.league.id not in self._without_statistics
        league = fixture.league
        return LiveFixture(
            id=str(fixture.fixture.id),
            kick_off_at=fixture.fixture.timestamp or 0,
            line_ups=fixtures.line_ups(fixture, self._squads),
            report=fixtures.report(fixture),
            actions=fixtures.COUNTED if has_statistics else TOLD_BY_EVENTS,
            squads=fixtures.both_squads(fixture, self._squads) if with_squads else None,
            home=short_name(fixture.teams.home.name),
            away=short_name(fixture.teams.away.name),
            round=round_name(league.name if len(self._leagues) > 1 else None, league.round),
            has_time=fixture.fixture.status.short != "TBD",
        )


API_FOOTBALL = Vendor(
    fixtures.VENDOR,
    TITLE,
    key_setting="api_football_key",
    key_header="x-apisports-key",
    client=LiveClient,
    lag=Lag(fixtures.VENDOR, "api_football_lag_seconds", t("API-Football's events")),
    statistics_lag=Lag(
        fixtures.VENDOR, "api_football_statistics_lag_seconds", t("API-Football's statistics")
    ),
    patience=PATIENCE,
)


def _until_midnight() -> float:
    """The quota begins anew at 00:00 UTC."""
    return DAY_SECONDS - time.time() % DAY_SECONDS
