"""What the game needs of a vendor of live data: finding fixtures, and reporting on them."""

from collections.abc import Callable, Sequence
from contextlib import AbstractAsyncContextManager
from typing import Literal, NamedTuple, Protocol

from msgspec import Struct

from ftl_actors.feed.belief import Patience
from ftl_actors.feed.report import Report
from ftl_actors.feed.snapshot import LineUps

VendorName = Literal["sportmonks"]


class FeedError(Exception):
    """A call that gave nothing to go on. Its text never holds a token."""


class LiveFixture(Struct, frozen=True, kw_only=True):
    #: The vendor's name for it.
    id: str
    #: In epoch seconds.
    kick_off_at: float
    #: None until both teams have named their starters.
    line_ups: LineUps | None
    report: Report


class VendorClient(Protocol):
    """Both calls raise `FeedError`, and wait if the plan's quota needs it."""

    async def search(self, since: float, until: float) -> list[LiveFixture]:
        """At least those in play or due between these times. Only phase and kick-off are read."""

    async def fixtures(self, ids: Sequence[str]) -> list[LiveFixture]:
        """All that is known of each. One that the vendor has deleted is `called_off`."""


class Vendor(NamedTuple):
    #: Its matches' `source`, and its name in the log.
    source: VendorName
    title: str
    poll_seconds: float
    connect: Callable[[], AbstractAsyncContextManager[VendorClient]]
    patience: Patience = Patience()
