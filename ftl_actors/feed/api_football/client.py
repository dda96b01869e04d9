"""Calling API-Football, which reports its errors with status 200."""

from typing import TypeVar

import httpx

from ftl_actors.feed import calls
from ftl_actors.feed.api_football.replies import Reply
from ftl_actors.feed.vendor import AccountError, FeedError, PlanError
from ftl_actors.words import t

T = TypeVar("T")

TITLE = "API-Football"
WRONG_KEY = t("API-Football does not accept the key in FTL_API_FOOTBALL_KEY.")
SUSPENDED = t("API-Football has suspended the account of FTL_API_FOOTBALL_KEY.")
SPENT = t("Today's API-Football calls are used up, so its matches are halted until 00:00 UTC.")
SMALL_PLAN = t("The API-Football plan does not cover these matches; the free plan is not enough.")


class Client:
    def __init__(self, http: httpx.AsyncClient) -> None:
        self._http = http
        #: How many calls are left today, once a reply has told.
        self.calls_left: int | None = None
        #: Whether the last reply showed that no more calls will be taken in this minute.
        self.is_throttled = False

    async def get(self, route: str, kind: type[T], query: dict[str, str]) -> list[T]:
        """An error holds none of the vendor's own words, which could quote the key."""
        response, body = await calls.fetch(self._http, route, query)
        if (left := response.headers.get("x-ratelimit-requests-remaining", "")).isdecimal():
            self.calls_left = int(left)
        is_refused = response.status_code == httpx.codes.TOO_MANY_REQUESTS
        self.is_throttled = is_refused or response.headers.get("x-ratelimit-remaining") == "0"
        if response.status_code in (httpx.codes.UNAUTHORIZED, httpx.codes.FORBIDDEN):
            raise AccountError(WRONG_KEY)
        reply = calls.decode(route, response, body, Reply)
        if faults := reply.faults:
            raise self._error(route, faults)
        return list(calls.readable(reply.response, kind, TITLE))

    def _error(self, route: str, faults: set[str]) -> FeedError:
        if "token" in faults:
            return AccountError(WRONG_KEY)
        if "access" in faults:
            return AccountError(SUSPENDED)
        if "requests" in faults:
            # The header of such a reply can still show calls to spare.
            self.calls_left = 0
            return AccountError(SPENT)
        if "plan" in faults:
            return PlanError(SMALL_PLAN)
        if "rateLimit" in faults:
            self.is_throttled = True
            return FeedError(f"{route} was refused for too many calls in a minute")
        return FeedError(f"{route} answered with an error")
