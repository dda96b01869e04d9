"""Write a batch to Postgres: one statement, which commits by itself, in one round trip.

The flusher's position moves in that statement, so after a lost answer it can be read back.
"""

from collections.abc import Iterable
from functools import cache

import structlog

from ftl_actors.flusher import outbox
from ftl_actors.flusher.batch import Diverged, JournalBatch
from ftl_actors.refusals import Unavailable
from ftl_actors.store.postgres import Connection, Rejected
from ftl_actors.store.tables import TABLES

log = structlog.get_logger()

# Every part of the statement depends on this, so a batch that does not follow on writes nothing.
_FOLLOWS = "EXISTS (SELECT FROM advanced)"

_SETTLED = f"""INSERT INTO processed_fixtures
    SELECT id, source, external_id, settled_at FROM unnest(${{}}::matches[])
    WHERE state = 'settled' AND {_FOLLOWS} ON CONFLICT DO NOTHING"""


async def write(postgres: Connection, lease: int, batch: JournalBatch) -> None:
    """Commit all of it or none. Only a rejected wallet, ledger or like row can stop it."""
    try:
        return await _write_rows(postgres, lease, batch, TABLES)
    except Rejected as error:
        log.warning("a flush failed; trying it row by row", error=repr(error))
    try:
        async with postgres.transaction():
            await _write_rows(postgres, lease, batch, [k for k in TABLES if not TABLES[k].outbox])
            for kind, table in TABLES.items():
                if table.outbox:
                    await outbox.write_or_set_aside(postgres, table, getattr(batch.rows, kind))
    except Rejected as error:
        log.error("Postgres rejects a row that the ledger needs", error=repr(error))
        raise Unavailable(f"Postgres rejected the flush: {error}") from error


async def _write_rows(
    postgres: Connection, lease: int, batch: JournalBatch, kinds: Iterable[str]
) -> None:
    start, end = batch.start, batch.end
    parts: dict[str, object] = {
        kind: TABLES[kind].argument(rows, end.entry)
        for kind in kinds
        if (rows := getattr(batch.rows, kind))
    }
    if batch.rows.admin_actions:
        parts["admin_actions"] = batch.rows.admin_actions
    has_advanced = await postgres.fetchval(
        _statement(tuple(parts)),
        *(lease, start.epoch, start.entry, start.token, end.entry, end.token, batch.house),
        *parts.values(),
    )
    if not has_advanced:
        raise Diverged(f"Postgres is no longer at journal entry {start.entry} under this lease")


@cache
def _statement(kinds: tuple[str, ...]) -> str:
    writes = [
        f"""UPDATE house_accounts SET balance = $7
            WHERE name = 'trading' AND balance <> $7 AND {_FOLLOWS}"""
    ]
    for number, kind in enumerate(kinds, 8):
        if kind == "admin_actions":
            writes += [f"UPDATE admin_log SET done = true WHERE id = ANY(${number}) AND {_FOLLOWS}"]
        else:
            writes += [TABLES[kind].insert_argument(number, _FOLLOWS)]
        if kind == "matches":
            writes += [_SETTLED.format(number)]
    return f"""
        WITH advanced AS (
            UPDATE league_state SET entry = $5, token = $6
            WHERE lease = $1 AND epoch = $2 AND entry = $3 AND token = $4 RETURNING true),
        {", ".join(f"write_{place} AS ({sql})" for place, sql in enumerate(writes))}
        SELECT {_FOLLOWS}"""
