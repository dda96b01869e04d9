"""Calls about the league as a whole: its health, settings, journal and epochs."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal

import msgspec
from msgspec import Struct

from ftl_actors.lua.script import Result, Script
from ftl_actors.records import Receipt, Request, Row
from ftl_actors.rules.config import DAY_SECONDS, Config, Flags, GameSettings
from ftl_actors.store.pipeline import PendingCall
from ftl_actors.store.redis import FencedRedis, Redis

Fate = Literal["committed", "pending", "lost"]


class LeagueStatus(Struct):
    ready: bool
    epoch: int
    committed: int
    backlog: int
    #: Every price up to this number has had its triggers carried out.
    swept: int
    config_version: int
    #: Each live match, and the milliseconds since it was fed.
    feed_ages: list[tuple[str, int]]
    now: int
    #: Whether the worker has just vouched for `now`.
    is_timed: bool


class ClockReading(Struct):
    machine: int
    beat: int
    skew: int
    is_match_on: bool


class Dirty(Struct):
    intact: bool
    more: bool


_ping = Script("ping", LeagueStatus)
_keep_time = Script("clock_keep", ClockReading)
_forget_limits = Script("limits_forget", str)
_config_read = Script("config_read", tuple[int, str])
_config_set = Script("config_set", int)
_committed = Script("journal_committed", bool)
_fate: Script[Fate] = Script("journal_fate", Fate)  # type: ignore[arg-type]
_head = Script("journal_head", tuple[int, int])
_dirty = Script("dirty_take", Dirty)
_claim = Script("lease_claim", bool)
_begin = Script("epoch_begin", bool)
_clear = Script("epoch_clear", str)
_load = Script("epoch_load", bool)
_requests = Script("requests_load", bool)
_open = Script("epoch_open", bool)


async def ping(redis: Redis) -> LeagueStatus:
    return await _ping(redis)


async def keep_time(redis: FencedRedis, beat: int | None = None, skew: int = 0) -> ClockReading:
    return await _keep_time(redis, beat=beat, skew=skew)


async def forget_limits(redis: FencedRedis) -> None:
    cursor = "0"
    while (cursor := await _forget_limits(redis, cursor=cursor)) != "0":
        pass


async def read_config(redis: Redis) -> Config:
    version, text = await _config_read(redis)
    return Config(version, *msgspec.json.decode(text, type=tuple[GameSettings, Flags]))


async def set_config(
    redis: Redis, config: Config, settings: Mapping[str, Any], flags: Mapping[str, Any]
) -> Result[int]:
    """Refuses with `conflict` unless `config.version` is the one in force.

    `settings` and `flags` are an admin's changes, which outlast a restart.
    """

    def rows(changes: Mapping[str, Any]) -> list[dict[str, str]]:
        return [{"name": name, "value": _json(value)} for name, value in changes.items()]

    return await _config_set.run(
        redis,
        version=config.version,
        config=_json([config.settings, config.flags]),
        terms=config.settings.terms(),
        settings=rows(settings),
        flags=rows(flags),
    )


def announce(redis: FencedRedis, receipt: Receipt, news: bytes) -> PendingCall:
    return _committed.send(redis, receipt=receipt, news=_lua_string(news))


async def was_announced(announcing: PendingCall) -> bool:
    """False if this Redis does not hold the entry."""
    return (await _committed.receive(announcing)).value


async def fate(redis: Redis, receipt: Receipt) -> Fate:
    return await _fate(redis, receipt=receipt)


async def head(redis: Redis) -> Result[tuple[int, int]]:
    """The last journal entry and the house's balance, with a receipt if it is not committed."""
    return await _head.run(redis)


async def take_dirty(redis: FencedRedis, receipt: Receipt) -> Dirty:
    return await _dirty(redis, receipt=receipt)


async def claim_lease(redis: FencedRedis, receipt: Receipt) -> bool:
    return await _claim(redis, receipt=receipt)


async def begin_epoch(
    redis: FencedRedis, receipt: Receipt, house: int, settings: GameSettings, flags: Flags
) -> None:
    config, terms = _json([settings, flags]), settings.terms()
    await _begin(redis, receipt=receipt, house=house, config=config, terms=terms)


async def clear_keys(redis: FencedRedis, cursor: str) -> str:
    return await _clear(redis, cursor=cursor)


async def load_rows(redis: FencedRedis, rows: Mapping[str, Sequence[Row]]) -> None:
    await _load(redis, rows=rows)


async def load_requests(redis: FencedRedis, requests: Sequence[Request]) -> None:
    """Each goes as its key, its value and its expiry, in the form of shared/requests.lua."""
    pack = msgspec.msgpack.encode
    packed: list[str | msgspec.Raw] = []
    for each in requests:
        value = _lua_string(pack((each.fingerprint, 0)) + pack(each.reply))
        packed += (f"{each.user_id}:{each.request_id}", value, str(each.at + DAY_SECONDS * 1000))
    await _requests(redis, requests=packed)


async def open_epoch(redis: FencedRedis, epoch: int, batches: int) -> None:
    await _open(redis, epoch=epoch, batches=batches)


def _lua_string(data: bytes) -> msgspec.Raw:
    """Redis's cmsgpack cannot read msgpack's binary type, but takes any bytes as a `str 32`."""
    return msgspec.Raw(b"\xdb" + len(data).to_bytes(4) + data)


def _json(value: object) -> str:
    return msgspec.json.encode(value).decode()
