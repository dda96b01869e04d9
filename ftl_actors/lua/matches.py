"""Calls that schedule, play and end matches. The worker's calls pass the number of its lease."""

from collections.abc import Sequence
from typing import NamedTuple

from msgspec import Struct

from ftl_actors.lua.script import Result, Runner, Script
from ftl_actors.records import Match


class NewEvent(Struct, kw_only=True):
    """Becomes a `MatchEvent`, priced at the player's base price x `form`."""

    minute: int
    instrument_id: str
    action: str
    count: int
    points: float
    total_points: float
    form: float


class RequestId(NamedTuple):
    """Makes a call safe to repeat. `fingerprint` comes from `lua.orders.fingerprint`."""

    user_id: str
    request_id: str
    fingerprint: str


class Whistle(Struct):
    match: Match
    #: If there are any, nothing is frozen yet: sweep them, and call again.
    unswept: list[str]
    behind: bool


_create = Script("match_create", Match)
_start = Script("match_start", Match)
_await = Script("match_await", Match)
_save = Script("match_save", Match)
_feed = Script("match_feed", bool)
_cancel = Script("match_cancel", Match)
_freeze = Script("full_time_freeze", Whistle)
_read = Script("matches_read", list[Match])


async def create(redis: Runner, match: Match, lease: int | None = None) -> Result[Match]:
    return await _create.run(redis, match=match, lease=lease)


async def await_kick_off(
    redis: Runner, match_id: str, due_at: int, lease: int | None = None
) -> Match:
    """Call on each good poll before play. Refuses with `players_busy`, as `start` does."""
    return await _await(redis, match_id=match_id, due_at=due_at, lease=lease)


async def start(
    redis: Runner, match_id: str, progress: str | None = None, lease: int | None = None
) -> Result[Match]:
    """Refuses with `players_busy` while one of its players is in another match."""
    return await _start.run(redis, match_id=match_id, progress=progress, lease=lease)


async def save(
    redis: Runner,
    match: Match,
    events: Sequence[NewEvent] = (),
    *,
    request: RequestId | None = None,
    lease: int | None = None,
) -> Result[Match]:
    """Refuses with `conflict`: with the figure `stale` if `match.version` is not the latest."""
    repeatable = request._asdict() if request else {}
    return await _save.run(redis, match=match, events=events, lease=lease, **repeatable)


async def mark_feed(redis: Runner, match_id: str, *, fed: bool, lease: int | None = None) -> bool:
    """Returns whether the match is live."""
    return await _feed(redis, match_id=match_id, fed=fed, lease=lease)


async def cancel(redis: Runner, match_id: str, lease: int | None = None) -> Result[Match]:
    return await _cancel.run(redis, match_id=match_id, lease=lease)


async def freeze(redis: Runner, match_id: str, lease: int | None = None) -> Result[Whistle]:
    """One try at the whistle; `instrument.full_time.blow_whistle` tries until it is done."""
    return await _freeze.run(redis, match_id=match_id, lease=lease)


async def read(redis: Runner, match_id: str) -> Match | None:
    return next(iter(await _read(redis, ids=[match_id])), None)


async def read_open(redis: Runner) -> list[Match]:
    """Those that are scheduled, live or settling, oldest first."""
    return sorted(await _read(redis, open=True), key=lambda match: match.created_at)


async def read_newest(redis: Runner, limit: int, skip: int = 0) -> list[Match]:
    return await _read(redis, first=skip, last=skip + limit - 1)
