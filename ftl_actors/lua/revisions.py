"""Calls that put a match right after its whistle."""

from collections.abc import Sequence

from msgspec import Struct

from ftl_actors.lua.matches import NewEvent, RequestId
from ftl_actors.lua.script import Result, Script
from ftl_actors.records import Match, MatchPrice, PriceNews, Revision
from ftl_actors.rules.margin import Direction
from ftl_actors.store.redis import FencedRedis, Redis


class Correction(Struct, array_like=True, gc=False):
    """What one ended position or holding is due. The fields are those of its ledger entry."""

    instrument_id: str
    ref: str | None
    direction: Direction | None
    lots: int | None
    profit: int
    #: Before this correction.
    result: int | None
    staked: int | None


class Due(Struct, array_like=True, gc=False):
    user_id: str
    corrections: list[Correction]


class Paid(Struct):
    done: int
    behind: bool


_revise = Script("match_revise", Match)
_pay = Script("revision_pay", Paid)
_end = Script("revision_end", bool)


async def revise(
    redis: Redis,
    match: Match,
    events: Sequence[NewEvent],
    revision: Revision,
    prices: Sequence[MatchPrice],
    followers: Sequence[PriceNews],
    request: RequestId | None,
) -> Result[Match]:
    """Refuses with `conflict`: with the figure `stale` if `match.version` is not the latest."""
    return await _revise.run(
        redis,
        match=match,
        events=events,
        revision=revision,
        prices=prices,
        followers=followers,
        **(request._asdict() if request else {}),
    )


async def pay(redis: FencedRedis, revision: Revision, after: str, dues: Sequence[Due]) -> Paid:
    return await _pay(
        redis, match_id=revision.match_id, number=revision.number, after=after, dues=dues
    )


async def end(redis: FencedRedis, match: Match, number: int, after: str) -> Result[bool]:
    return await _end.run(redis, match=match, number=number, after=after)
