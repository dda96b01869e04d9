"""Write a batch to Postgres, in one transaction."""

from collections.abc import Awaitable, Callable, Sequence
from functools import cache

import structlog

from ftl_actors.flusher import outbox
from ftl_actors.flusher.batch import Diverged, JournalBatch
from ftl_actors.records import Rows
from ftl_actors.refusals import Unavailable
from ftl_actors.replica.news import Notice
from ftl_actors.store.postgres import Connection, Rejected
from ftl_actors.store.tables import TABLES

log = structlog.get_logger()

#: Derives more rows from a batch, inside its transaction and so exactly once. It runs after the
#: batch's own rows are written, and returns what to push to users.
Projection = Callable[[Connection, Rows], Awaitable[Sequence[Notice]]]

_SETTLED = """INSERT INTO processed_fixtures
    SELECT id, source, external_id, settled_at FROM unnest(${}::matches[]) WHERE state = 'settled'
    ON CONFLICT DO NOTHING"""


async def write(
    postgres: Connection, lease: int, batch: JournalBatch, projections: Sequence[Projection]
) -> list[Notice]:
    """Commit all of it or none. Only a rejected wallet, ledger or like row can stop it."""
    try:
        async with postgres.transaction():
            await _write_rows(postgres, lease, batch, list(TABLES))
            return [n for project in projections for n in await project(postgres, batch.rows)]
    except (Unavailable, Diverged):
        raise
    except Exception as error:
        log.warning("a flush failed; trying it row by row", error=repr(error))
    try:
        async with postgres.transaction():
            return await _write_carefully(postgres, lease, batch, projections)
    except Rejected as error:
        log.error("Postgres rejects a row that the ledger needs", error=repr(error))
        raise Unavailable(f"Postgres rejected the flush: {error}") from error


async def _write_carefully(
    postgres: Connection, lease: int, batch: JournalBatch, projections: Sequence[Projection]
) -> list[Notice]:
    await _write_rows(postgres, lease, batch, [k for k in TABLES if not TABLES[k].outbox])
    for kind, table in TABLES.items():
        if table.outbox:
            await outbox.write_or_set_aside(postgres, table, getattr(batch.rows, kind))
    notices: list[Notice] = []
    for project in projections:
        try:
            async with postgres.savepoint():
                notices += await project(postgres, batch.rows)
        except Unavailable:
            raise
        except Exception:
            # Money must not wait on a badge.
            log.exception("rows derived from the journal were skipped", after=batch.start.entry)
    return notices


async def _write_rows(
    postgres: Connection, lease: int, batch: JournalBatch, kinds: list[str]
) -> None:
    parts = {kind: rows for kind in kinds if (rows := getattr(batch.rows, kind))}
    start, end = batch.start, batch.end
    has_advanced = await postgres.fetchval(
        _statement(tuple(parts)),
        *(lease, start.epoch, start.entry, start.token, end.entry, end.token, batch.house),
        *(TABLES[kind].argument(rows) for kind, rows in parts.items()),
    )
    if not has_advanced:
        raise Diverged(f"Postgres is no longer at journal entry {start.entry} under this lease")
    if lines := batch.rows.admin_actions:
        await postgres.execute("UPDATE admin_log SET done = true WHERE id = ANY($1)", lines)


@cache
def _statement(kinds: tuple[str, ...]) -> str:
    """One statement for all the tables, since each round trip crosses the asyncio bridge."""
    inserts = ""
    for number, kind in enumerate(kinds, 8):
        inserts += f", new_{kind} AS ({TABLES[kind].insert_argument(number)})"
        if kind == "matches":
            inserts += f", settled AS ({_SETTLED.format(number)})"
    return f"""
        WITH house AS (
            UPDATE house_accounts SET balance = $7 WHERE name = 'trading' AND balance <> $7
        ){inserts}
        UPDATE league_state SET entry = $5, token = $6
        WHERE lease = $1 AND epoch = $2 AND entry = $3 AND token = $4
        RETURNING true"""
