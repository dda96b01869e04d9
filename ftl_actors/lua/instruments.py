"""Calls that list, price, sweep and settle instruments."""

import uuid
from collections.abc import Sequence
from typing import Literal

from msgspec import Struct, field

from ftl_actors.lua.script import Result, Script
from ftl_actors.records import Instrument
from ftl_actors.rules.config import Role
from ftl_actors.rules.margin import default_k_mod
from ftl_actors.rules.shares import DEFAULT_K
from ftl_actors.store.redis import FencedRedis, Redis

#: A feed can drive a player's form no lower than this, so that a base price can be divided by it.
MIN_FORM = 0.001
_PAGE = 400

FullTimeStep = Literal["cancel", "sell", "close"]


class Listing(Struct, kw_only=True):
    """A player to be traded. `k` and `k_mod` count only the first time that he is listed."""

    name: str
    team: str
    role: Role
    base_price: int
    external_id: str | None = None
    id: str = field(default_factory=lambda: str(uuid.uuid4()))
    k: int = DEFAULT_K
    k_mod: int | None = None

    def __post_init__(self) -> None:
        if self.k_mod is None:
            self.k_mod = default_k_mod(self.base_price)


class Swept(Struct):
    #: Instruments with more to do, and whether that must wait for Postgres to catch up.
    unswept: list[str]
    behind: bool
    #: Of a new price: whether it was taken.
    applied: bool = False
    #: Of a sweep: the match whose full time the first instrument is in.
    settling: str | None = None


class SettleProgress(Struct):
    left: int
    behind: bool


_list = Script("instruments_list", list[Instrument])
_read = Script("instruments_read", list[Instrument])
_switch = Script("instrument_switch", Instrument)
_set = Script("price_set", Swept)
_sweep = Script("price_sweep", Swept)
_sample = Script("price_sample", bool)
_steps = {step: Script(f"full_time_{step}", SettleProgress) for step in ("cancel", "sell", "close")}
_reopen = Script("full_time_reopen", bool)


async def list_players(
    redis: Redis, listings: Sequence[Listing], *, update: bool = False
) -> Result[list[Instrument]]:
    """Find each by external id or id, or else create it. With `update`, change those found."""
    return await _list.run(redis, listings=listings, update=update)


async def read(redis: Redis, ids: Sequence[str]) -> list[Instrument]:
    return await _read(redis, ids=ids)


async def read_all(redis: Redis) -> list[Instrument]:
    found: list[Instrument] = []
    while True:
        page = await _read(redis, first=len(found), last=len(found) + _PAGE - 1)
        found += page
        if len(page) < _PAGE:
            return found


async def switch(
    redis: Redis, instrument_id: str, *, frozen: bool | None = None, active: bool | None = None
) -> Result[Instrument]:
    return await _switch.run(redis, instrument_id=instrument_id, frozen=frozen, active=active)


async def set_price(redis: Redis, instrument_id: str, price: int) -> Result[Swept]:
    return await _set.run(redis, instrument_id=instrument_id, price=price, source="admin")


async def set_form(
    redis: FencedRedis,
    instrument_id: str,
    match_id: str,
    form: float,
    *,
    event: bool,
) -> Result[Swept]:
    """An `event` goes through the journal; mere drift and noise go through the dirty set."""
    return await _set.run(
        redis,
        instrument_id=instrument_id,
        match_id=match_id,
        form=max(MIN_FORM, form),
        source="event" if event else "synthetic",
    )


async def sweep(redis: Redis, ids: Sequence[str]) -> Result[Swept]:
    return await _sweep.run(redis, instrument_ids=ids)


async def sample_prices(redis: FencedRedis) -> bool:
    return await _sample(redis)


async def settle_batch(
    redis: FencedRedis, step: FullTimeStep, instrument_id: str, match_id: str
) -> SettleProgress:
    return await _steps[step](redis, instrument_id=instrument_id, match_id=match_id)


async def reopen(redis: FencedRedis, instrument_id: str, match_id: str) -> bool:
    return await _reopen(redis, instrument_id=instrument_id, match_id=match_id)
