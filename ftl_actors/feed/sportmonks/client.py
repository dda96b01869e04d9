"""Fetching fixtures from Sportmonks, within the plan's rate limit."""

import math
from collections.abc import Sequence
from contextlib import suppress
from datetime import date

import httpx
import msgspec
import structlog
import trio

from ftl_actors.feed import calls
from ftl_actors.feed.sportmonks.replies import DELETED, Fixture, Pagination, RateLimit, Reply
from ftl_actors.feed.vendor import AccountError, PlanError
from ftl_actors.words import t

log = structlog.get_logger()

TITLE = "Sportmonks"
WRONG_TOKEN = t("Sportmonks does not accept the token in FTL_SPORTMONKS_TOKEN.")
SPENT = t(
    "This hour's Sportmonks calls are used up, so its matches are halted until there are more."
)
SMALL_PLAN = t(
    "The Sportmonks plan does not cover these matches with line-ups and player statistics."
)
INCLUDE = "participants;scores;state;periods;events;lineups.details"
ROUND = "league;stage;round"
PER_PAGE = 50
MAX_PAGES = 100
MAX_IDS_A_CALL = 50
#: The wait after a 429 that names none, and the longest: a refused call a minute does no harm.
REFUSED_SECONDS = 5
LONGEST_WAIT_SECONDS = 60


class _Refused(msgspec.Struct):
    retry_after: float | None = None
    rate_limit: RateLimit | None = None


class Client:
    def __init__(self, http: httpx.AsyncClient) -> None:
        self._http = http
        http.headers["Accept"] = "application/json"
        self._next_call = 0.0
        #: How many seconds apart calls must be, by the last reply, for those that are left to last.
        self.spacing = 0.0

    async def fixtures(self, ids: Sequence[int]) -> list[Fixture]:
        return await self._by_id(ids, {"include": f"{INCLUDE};{ROUND}"})

    async def out_of_turn(self, ids: Sequence[int]) -> list[Fixture]:
        """One page, which neither waits for other calls nor makes them wait."""
        route = f"fixtures/multi/{','.join(map(str, ids))}"
        reply = await self._ask(route, {"include": INCLUDE, "per_page": str(PER_PAGE)})
        return list(calls.readable(reply.items, Fixture, TITLE))

    async def deleted(self, ids: Sequence[int]) -> list[Fixture]:
        """A deleted fixture is in no reply unless it is asked for as such."""
        found = await self._by_id(ids, {"filters": "deleted"})
        return [fixture for fixture in found if fixture.state_id == DELETED]

    async def on_day(self, day: date, leagues: Sequence[int]) -> list[Fixture]:
        return await self._list(f"fixtures/date/{day}", _only(leagues))

    async def between(self, first: date, last: date, leagues: Sequence[int]) -> list[Fixture]:
        query = {"include": f"participants;{ROUND}"} | _only(leagues)
        return await self._list(f"fixtures/between/{first}/{last}", query)

    async def in_play(self, leagues: Sequence[int]) -> list[Fixture]:
        return await self._list("livescores/inplay", _only(leagues))

    async def covers(self, league: int) -> bool:
        """A league that is outside the plan is left out of every list, with no error."""
        try:
            return bool((await self._get(f"leagues/{league}", {})).items)
        except PlanError:
            return False

    async def _by_id(self, ids: Sequence[int], query: dict[str, str]) -> list[Fixture]:
        found = []
        for first in range(0, len(ids), MAX_IDS_A_CALL):
            listed = ",".join(map(str, ids[first : first + MAX_IDS_A_CALL]))
            found += await self._list(f"fixtures/multi/{listed}", query)
        return found

    async def _list(self, route: str, query: dict[str, str]) -> list[Fixture]:
        found: list[Fixture] = []
        page = {"per_page": str(PER_PAGE)}
        for number in range(1, MAX_PAGES + 1):
            reply = await self._get(route, query | page)
            found += calls.readable(reply.items, Fixture, TITLE)
            if not reply.pagination or not reply.pagination.has_more:
                return found
            page = _page_after(reply.pagination, number)
        log.warning("Sportmonks lists too many fixtures; name fewer leagues", read=len(found))
        return found

    async def _get(self, route: str, query: dict[str, str]) -> Reply:
        while trio.current_time() < self._next_call:
            await trio.sleep_until(self._next_call)
        reply = await self._ask(route, query)
        self._wait(self.spacing)
        return reply

    async def _ask(self, route: str, query: dict[str, str]) -> Reply:
        response, body = await calls.fetch(self._http, route, query)
        if response.status_code == httpx.codes.TOO_MANY_REQUESTS:
            self.spacing = math.inf
            self._wait(_retry_after(response, body))
            raise AccountError(SPENT)
        if response.status_code == httpx.codes.UNAUTHORIZED:
            raise AccountError(WRONG_TOKEN)
        if response.status_code == httpx.codes.FORBIDDEN:
            raise PlanError(SMALL_PLAN)
        reply = calls.decode(route, response, body, Reply)
        limit = reply.rate_limit
        self.spacing = limit.resets_in_seconds / max(limit.remaining, 1) if limit else 0
        return reply

    def _wait(self, seconds: float) -> None:
        until = trio.current_time() + min(seconds, LONGEST_WAIT_SECONDS)
        self._next_call = max(self._next_call, until)


def _only(leagues: Sequence[int]) -> dict[str, str]:
    return {"filters": f"fixtureLeagues:{','.join(map(str, leagues))}"} if leagues else {}


def _page_after(pagination: Pagination, number: int) -> dict[str, str]:
    """The reply's own link is not followed, so that the token goes to one host only."""
    if not pagination.next_cursor:
        return {"per_page": str(PER_PAGE), "page": str((pagination.current_page or number) + 1)}
    with suppress(httpx.InvalidURL):
        if cursor := httpx.URL(pagination.next_cursor).params.get("cursor"):
            return {"cursor": cursor}
    return {"cursor": pagination.next_cursor}


def _retry_after(response: httpx.Response, body: bytearray) -> float:
    if (header := response.headers.get("Retry-After", "")).isdecimal():
        return float(header)
    with suppress(msgspec.DecodeError, UnicodeError):
        refused = msgspec.json.decode(body, type=_Refused, strict=False)
        if refused.retry_after is not None:
            return refused.retry_after
        if refused.rate_limit:
            return refused.rate_limit.resets_in_seconds
    return REFUSED_SECONDS
