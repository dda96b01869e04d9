"""Calls that read, load, admit and check accounts."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Literal

from msgspec import Struct

from ftl_actors.lua.script import Result, Script
from ftl_actors.records import Account, Instrument
from ftl_actors.rules.margin import Mark
from ftl_actors.rules.terms import Terms
from ftl_actors.rules.valuation import OpenPositions, Valuation
from ftl_actors.store.redis import FencedRedis, Redis

#: Ids to send at once to a script that may get through fewer.
_OFFERED = 100


class AccountsSnapshot(Struct, dict=True):
    """Accounts, and all that is needed to value them, at one moment."""

    accounts: list[Account]
    instruments: list[Instrument]
    terms: Terms
    #: For each account, a ledger entry that is known to be committed.
    committed_seqs: list[int]
    #: How many of the ids asked for this covers.
    done: int

    @cached_property
    def by_id(self) -> dict[str, Instrument]:
        return {instrument.id: instrument for instrument in self.instruments}

    def mark_of(self, instrument_id: str, serial: int) -> Mark:
        return self.by_id[instrument_id].mark_of(serial)

    def value(self, account: Account) -> tuple[OpenPositions, Valuation]:
        held = OpenPositions(account.positions)
        return held, held.value(account.wallet.balance, self.mark_of, self.terms)


class Screened(Struct):
    done: int
    #: Those for whom a breach could have been missed.
    unchecked: list[str]


GuessStep = Literal["check", "wrong", "right"]


class GuessLimit(Struct):
    name: str
    most: int
    window_ms: int


_read = Script("accounts_read", AccountsSnapshot)
_load = Script("accounts_load", int)
_admit = Script("account_admit", bool)
_count = Script("rate_count", bool)
_guesses = Script("guesses_limit", bool)
_update = Script("account_update", bool)
_bonus = Script("account_bonus", dict[str, int])
_restart = Script("account_restart", dict[str, int])
_adjust = Script("account_adjust", dict[str, int])
_seen = Script("account_seen", bool)
_breach = Script("margin_breach", bool)
_checked = Script("margin_checked", int)
_screen = Script("margin_screen", Screened)


async def read(
    redis: Redis,
    user_ids: Sequence[str],
    *,
    instrument_id: str | None = None,
    paying: bool = True,
) -> Result[AccountsSnapshot]:
    """Read the first `done` of `user_ids`. There is a receipt if any has uncommitted changes.

    With `paying`, each is first paid whatever full time owes it.
    """
    return await _read.run(
        redis, user_ids=user_ids[:_OFFERED], instrument_id=instrument_id, paying=paying
    )


async def load(redis: Redis, accounts: Sequence[Account]) -> int:
    """Load wallets that a running game lacks. Any process may, at any time."""
    return await _load(redis, accounts=accounts, reloading=False)


async def reload(redis: FencedRedis, accounts: Sequence[Account]) -> int:
    """Load one batch of a reload."""
    return await _load(redis, accounts=accounts, reloading=True)


async def admit(redis: Redis, user_id: str, *, counted: bool = True) -> None:
    """Refuse a suspended user or, if the request is `counted`, one over the rate limit."""
    await _admit(redis, user_id=user_id, counted=counted)


async def admit_address(redis: Redis, address: str, per_minute: int) -> None:
    await _count(redis, name=f"address:{address}", limit=per_minute)


async def admit_export(redis: Redis, user_id: str, per_minute: int) -> None:
    await _count(redis, name=f"export:{user_id}", limit=per_minute)


async def limit_guesses(
    redis: Redis,
    step: GuessStep,
    address: str,
    limits: Sequence[GuessLimit],
    *,
    per_minute: int,
    burst: int,
    code: str | None,
) -> None:
    await _guesses(
        redis,
        step=step,
        address=address,
        limits=limits,
        per_minute=per_minute,
        burst=burst,
        code=code,
    )


async def update(
    redis: Redis,
    user_id: str,
    *,
    suspended: bool | None = None,
    approved: bool = False,
    district_id: str | None = None,
) -> Result[bool]:
    """None leaves a field as it is; an empty `district_id` is no district."""
    return await _update.run(
        redis, user_id=user_id, suspended=suspended, approved=approved, district_id=district_id
    )


async def pay_referral(
    redis: FencedRedis, referrer_id: str, newcomer_id: str, amount: int
) -> Result[dict[str, int]]:
    """Pays once for a newcomer, however often it is called within 24 hours."""
    return await _bonus.run(
        redis,
        user_id="house",
        request_id=f"referral:{newcomer_id}",
        fingerprint=referrer_id,
        referrer_id=referrer_id,
        newcomer_id=newcomer_id,
        amount=amount,
    )


async def restart(
    redis: Redis, user_id: str, request_id: str, *, bust_below: int, amount: int, wait_ms: int
) -> Result[dict[str, int]]:
    return await _restart.run(
        redis,
        user_id=user_id,
        request_id=request_id,
        fingerprint="restart",
        bust_below=bust_below,
        amount=amount,
        wait_ms=wait_ms,
    )


async def adjust(
    redis: Redis,
    fan_id: str,
    *,
    amount: int,
    reason: str,
    match_id: str | None,
    admin_id: str,
    request_id: str,
    fingerprint: str,
) -> Result[dict[str, int]]:
    request = {"user_id": admin_id, "request_id": request_id, "fingerprint": fingerprint}
    return await _adjust.run(
        redis, fan_id=fan_id, amount=amount, reason=reason, match_id=match_id, **request
    )


async def arrive(redis: Redis, *user_ids: str) -> None:
    """Have the worker replay the margin of users who have connected."""
    await _seen(redis, user_ids=user_ids, arriving=True)


async def leave(redis: Redis, *user_ids: str) -> None:
    """Write `last_seen`."""
    await _seen(redis, user_ids=user_ids, arriving=False)


async def apply_breach(
    redis: FencedRedis, user_id: str, entry: int, marks: Mapping[str, Mark]
) -> bool:
    named = {instrument_id: mark._asdict() for instrument_id, mark in marks.items()}
    return await _breach(redis, user_id=user_id, entry=entry, marks=named)


async def mark_checked(redis: FencedRedis, user_ids: Sequence[str], entry: int, at: int) -> None:
    done = 0
    while done < len(user_ids):
        done += await _checked(redis, user_ids=user_ids[done : done + _OFFERED], entry=entry, at=at)


async def screen(redis: FencedRedis, user_ids: Sequence[str], *, rearming: bool) -> Screened:
    """Screen the first `done` of `user_ids`, which is none while a sweep is under way."""
    return await _screen(redis, user_ids=user_ids[: 2 * _OFFERED], rearming=rearming)
