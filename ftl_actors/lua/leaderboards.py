"""The calls that read the leaderboards."""

from collections.abc import Sequence
from typing import Literal

from msgspec import Struct

from ftl_actors.lua.script import Script
from ftl_actors.store.redis import Redis

LeaderboardKind = Literal["roi", "pnl"]


class Window(Struct, frozen=True, kw_only=True):
    """The part of a leaderboard that is wanted."""

    limit: int = 100
    #: The rank before the first.
    after: int = 0
    #: Whose own place is wanted as well and, with `around`, is to be in the middle.
    user_id: str | None = None
    around: bool = False


class Place(Struct, gc=False):
    rank: int
    user_id: str
    #: ROI in percent, or unrealised profit in cents.
    score: float
    #: Places risen, where that is known.
    moved: int | None = None


class Standings(Struct, kw_only=True):
    places: list[Place]
    own: Place | None = None
    total: int


class _Reply(Standings, kw_only=True):
    places: list[Place] = []
    total: int = 0
    #: Set while there is more to bring up to date.
    asked_at: int | None = None


_read = Script("leaderboard_read", _Reply)
_profits = Script("leaderboard_profits", list[tuple[float, str]])
_unseen = Script("leaderboard_unseen", list[str])

#: Users to look up in one script.
_AT_ONCE = 1000


async def read(
    redis: Redis, board: LeaderboardKind, window: Window, district_id: str | None = None
) -> Standings:
    """Each call brings a batch of accounts up to date, until there is a page to return."""
    asked_at = None
    while True:
        reply = await _read(
            redis,
            board=board,
            district_id=district_id,
            limit=window.limit,
            after=window.after,
            user_id=window.user_id,
            around=window.around,
            asked_at=asked_at,
        )
        if (asked_at := reply.asked_at) is None:
            return Standings(places=reply.places, own=reply.own, total=reply.total)


async def open_profits(redis: Redis, user_ids: Sequence[str]) -> list[tuple[float, str]]:
    """The score and the id of each of these users who is on the PnL leaderboard."""
    await read(redis, "pnl", Window(limit=1))
    found = []
    for start in range(0, len(user_ids), _AT_ONCE):
        found += await _profits(redis, user_ids=user_ids[start : start + _AT_ONCE])
    return found


async def keep_unseen(redis: Redis, reader: str, after: int, user_ids: Sequence[str]) -> list[str]:
    """Note a page as read, and return those on it who were on no earlier one."""
    return await _unseen(redis, reader=reader, after=after, user_ids=user_ids)
