"""The call that puts fills from the ledger on record, for late news to correct."""

from collections.abc import Sequence

from msgspec import Struct

from ftl_actors.lua.script import Script
from ftl_actors.records import LedgerType
from ftl_actors.rules.margin import Direction
from ftl_actors.store.redis import Redis


class Opening(Struct):
    number: int
    opened_at: int
    direction: Direction
    opened_lots: int


class Fill(Struct):
    """A ledger entry, as lua/shared/fills.lua keeps it."""

    type: LedgerType
    instrument_id: str
    user_id: str
    ref: str
    number: int
    at: int
    lots: int
    result: int | None
    staked: int | None
    #: Of the close that ended a position.
    ended: Opening | None


_load = Script("fills_load", bool)


async def load(redis: Redis, fills: Sequence[Fill], *, reloading: bool = False) -> None:
    """The newest first. Safe to repeat."""
    await _load(redis, fills=fills, reloading=reloading)
