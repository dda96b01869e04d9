"""What the game needs of a vendor of live data: finding fixtures, and reporting on them."""

from collections.abc import AsyncIterator, Callable, Sequence
from contextlib import asynccontextmanager
from datetime import UTC, date, datetime
from typing import NamedTuple, Protocol

import httpx
from msgspec import Struct

from ftl_actors.feed.belief import Patience
from ftl_actors.feed.report import Report
from ftl_actors.feed.snapshot import LineUps
from ftl_actors.process.settings import Secret
from ftl_actors.rules.config import Action, GameSettings
from ftl_actors.rules.pricing import ACTIONS
from ftl_actors.text.names import MAX_NAME_LENGTH, tidy


class FeedError(Exception):
    """A call that gave nothing to go on. Its text never holds a key."""


class AccountError(FeedError):
    """One that lies with the key, the quota or the plan. Its text is a sentence for the admin."""


class PlanError(AccountError):
    """The plan does not cover what was asked for."""


class LiveFixture(Struct, frozen=True, kw_only=True):
    #: The vendor's name for it.
    id: str
    #: In epoch seconds.
    kick_off_at: float
    #: None until both teams have named their starters.
    line_ups: LineUps | None
    report: Report
    #: Those that the vendor counts in its competition, in the order of `ACTIONS`.
    actions: tuple[Action, ...] = ACTIONS
    #: Everyone who may be picked, if a search gives them. They are listed ahead of the line-ups.
    squads: LineUps | None = None
    #: Each is empty if the reply lacks it.
    home: str = ""
    away: str = ""
    round: str = ""
    #: False while only the day of `kick_off_at` is fixed.
    has_time: bool = True


class VendorClient(Protocol):
    """Every call raises `FeedError`. A search or a poll waits if the plan's quota needs it."""

    @property
    def warnings(self) -> list[str]:
        """A sentence for the admin on each thing that is amiss, though calls succeed."""

    async def search(self, since: float, until: float) -> list[LiveFixture]:
        """At least those in play or due between these times. They may lack their details."""

    async def programme(self) -> list[LiveFixture] | None:
        """All that are to come or were lately due. None if the quota cannot spare the calls."""

    async def fixtures(self, ids: Sequence[str]) -> list[LiveFixture]:
        """All that is known of each. One that the vendor has deleted is `called_off`."""

    async def results(self, ids: Sequence[str]) -> list[LiveFixture] | None:
        """Finished fixtures, in one call that delays no poll. None if the quota cannot spare it."""


class Lag(NamedTuple):
    source: str
    #: A field of `GameSettings`.
    setting: str
    #: What it is the lag of, to stand in a sentence.
    news: str

    def seconds(self, settings: GameSettings) -> float:
        return float(getattr(settings, self.setting))


class Vendor(NamedTuple):
    #: Its matches' `source`, and how its settings and its players' ids begin.
    source: str
    title: str
    #: The field of `Settings` that turns it on, and the header in which that is sent.
    key_setting: str
    key_header: str
    #: Takes a client that has the URL and the key, then `leagues` and `poll_seconds`.
    client: Callable[[httpx.AsyncClient, Sequence[int], float], VendorClient]
    lag: Lag
    #: If its statistics are later than its events.
    statistics_lag: Lag | None = None
    patience: Patience = Patience()
    #: `vendors.configured` gives the rest, from the settings.
    key: Secret = Secret("")
    url: str = ""
    leagues: Sequence[int] = ()
    poll_seconds: float = 0

    @asynccontextmanager
    async def connect(self) -> AsyncIterator[VendorClient]:
        headers = {self.key_header.encode(): self.key.get_secret_value().encode()}
        async with httpx.AsyncClient(base_url=self.url, headers=headers, timeout=None) as http:
            yield self.client(http, self.leagues, self.poll_seconds)


def round_name(league: str | None, name: str | None) -> str:
    """`league` is given where several are followed, so that their rounds are kept apart."""
    whole = f"{league}: {name}" if league and name else name
    return short_name(whole)


def short_name(name: str | None) -> str:
    return tidy((name or "")[:MAX_NAME_LENGTH])


def utc_days(*times: float) -> list[date]:
    return sorted({datetime.fromtimestamp(at, UTC).date() for at in times})
