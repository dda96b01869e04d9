"""The call that reads a leaderboard for many readers at once."""

from collections.abc import Sequence

from msgspec import Struct

from ftl_actors.lua import leaderboards
from ftl_actors.lua.leaderboards import LeaderboardKind, Place, Standings, Window
from ftl_actors.lua.script import Script
from ftl_actors.store.redis import Redis

#: Orders wait while a script runs, so one reads about this many places at most.
_PLACES_AT_ONCE = 1000


class _Reader(Struct, gc=False):
    page: int
    own: Place | None = None


class _Page(Struct):
    after: int
    places: list[Place]


class _Reply(Struct):
    total: int
    pages: list[_Page]
    readers: list[_Reader]


_pages = Script("leaderboard_pages", _Reply)


async def read(
    redis: Redis,
    board: LeaderboardKind,
    district_id: str | None,
    window: Window,
    user_ids: Sequence[str],
) -> dict[str, Standings]:
    """The window as each user sees it, once the leaderboard is up to date."""
    await leaderboards.update(redis, board)
    at_once = max(_PLACES_AT_ONCE // window.limit, 1) if window.around else _PLACES_AT_ONCE
    found = {}
    for start in range(0, len(user_ids), at_once):
        some = user_ids[start : start + at_once]
        reply = await _pages(
            redis,
            board=board,
            district_id=district_id,
            limit=window.limit,
            after=window.after,
            around=window.around,
            user_ids=some,
        )
        for user_id, reader in zip(some, reply.readers, strict=True):
            page = reply.pages[reader.page]
            found[user_id] = Standings(
                places=page.places, after=page.after, own=reader.own, total=reply.total
            )
    return found
