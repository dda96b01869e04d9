"""Take over from a Redis whose keys are of version 1.

All that Postgres lacks is flushed from it, and then the worker loads Redis afresh. A crash on the
way loses nothing: the keys stay until the reload, and the flush goes on from Postgres's last entry.
"""

from dataclasses import replace
from typing import Any

import msgspec
import structlog

from ftl_actors.flusher import writer
from ftl_actors.flusher.batch import Diverged, JournalBatch
from ftl_actors.lua import league
from ftl_actors.records import JournalEntry, PackedRows, Receipt, Rows
from ftl_actors.store import stored
from ftl_actors.store.lease import Lease
from ftl_actors.store.redis import FencedRedis
from ftl_actors.store.tables import TABLES

log = structlog.get_logger()

PAGE = 500
#: Each kind of row that had a dirty set, and the start of its keys.
DIRTY_KEYS = {"instruments": "instrument:", "positions": "position:", "wallets": "wallet:"}


class EntryOfVersion1(msgspec.Struct):
    number: int
    token: str
    previous: str
    house: int
    rows: Rows


async def flush_version_1(redis: FencedRedis, lease: Lease) -> None:
    """Does nothing unless Redis holds a game of version 1 that follows on from Postgres."""
    async with lease.connection() as postgres:
        committed = await stored.last_commit(postgres)
    if not await league.retire_version_1(redis, committed):
        return
    log.info("Redis holds a game of version 1; writing what Postgres lacks")
    try:
        while entries := await _read_journal(redis, committed):
            batch = JournalBatch.chain(committed, entries)
            async with lease.connection() as postgres:
                await writer.write(postgres, lease.number, batch)
            committed = batch.end
        for kind in DIRTY_KEYS:
            await _flush_dirty(redis, lease, committed, kind)
    except Diverged as error:
        log.warning("Redis no longer follows on from Postgres", cause=str(error))


async def _read_journal(redis: FencedRedis, after: Receipt) -> list[JournalEntry]:
    reply = await redis.command("XRANGE", redis.key("journal"), after.entry + 1, "+", "COUNT", PAGE)
    entries = [msgspec.msgpack.decode(fields[3], type=EntryOfVersion1) for _, fields in reply]
    return [
        JournalEntry(old.number, old.number, old.token, old.previous, old.house, _packed(old.rows))
        for old in entries
    ]


async def _flush_dirty(redis: FencedRedis, lease: Lease, committed: Receipt, kind: str) -> None:
    ids = {*await redis.members(f"dirty:{kind}"), *await redis.members(f"dirty:{kind}:flushing")}
    keys = [redis.key(DIRTY_KEYS[kind] + row_id) for row_id in ids]
    for start in range(0, len(keys), PAGE):
        found = await redis.command("MGET", *keys[start : start + PAGE])
        rows = [msgspec.msgpack.decode(row, type=TABLES[kind].row) for row in found if row]
        batch = replace(JournalBatch.chain(committed, []), rows=_packed(Rows(), **{kind: rows}))
        async with lease.connection() as postgres:
            await writer.write(postgres, lease.number, batch)


def _packed(rows: Rows, **more: Any) -> PackedRows:
    """The rows keep their own types, which differ from the packed ones only on the wire."""
    return PackedRows(**msgspec.structs.asdict(rows) | more)
