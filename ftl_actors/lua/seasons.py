"""The calls that end one season and start the next."""

from collections.abc import Sequence

from msgspec import Struct

from ftl_actors.lua.script import Result, Script
from ftl_actors.records import Season
from ftl_actors.store.redis import FencedRedis, Redis


class Settled(Struct):
    done: int
    behind: bool


_end: Script[Season | None] = Script("season_end", Season | None)  # type: ignore[arg-type]
_settle = Script("season_settle", Settled)
_start = Script("season_start", bool)


async def end(redis: Redis, next_name: str, starting_balance: int) -> Result[Season | None]:
    """The next season, or None while stops are still being carried out."""
    return await _end.run(redis, name=next_name, starting_balance=starting_balance)


async def settle(redis: FencedRedis, season_id: int, user_ids: Sequence[str]) -> Settled:
    """Settle the first `done` of `user_ids`, for the coming season."""
    return await _settle(redis, season_id=season_id, user_ids=user_ids)


async def start(redis: FencedRedis, season_id: int) -> Result[bool]:
    return await _start.run(redis, season_id=season_id)
