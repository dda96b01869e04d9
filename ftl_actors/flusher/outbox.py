"""Trades and positions that Postgres rejects wait in an outbox, where they block no other row."""

from collections.abc import Sequence
from typing import Any

import structlog
from msgspec.structs import asdict

from ftl_actors.process import metrics
from ftl_actors.store.lease import Lease
from ftl_actors.store.postgres import Connection, Rejected, as_json
from ftl_actors.store.tables import TABLES, Table

log = structlog.get_logger()

DRAIN_SECONDS = 5.0
DRAIN_ROWS = 500


async def write_or_set_aside(postgres: Connection, table: Table, rows: Sequence[Any]) -> None:
    """Write `rows`, halving until those that are rejected stand alone. Needs a transaction."""
    if not rows:
        return None
    try:
        async with postgres.savepoint():
            await postgres.execute(table.insert_argument(1), table.argument(rows))
    except Rejected as error:
        if len(rows) == 1:
            return await _set_aside(postgres, table, rows[0], str(error))
        await write_or_set_aside(postgres, table, rows[: len(rows) // 2])
        await write_or_set_aside(postgres, table, rows[len(rows) // 2 :])


async def _set_aside(postgres: Connection, table: Table, row: Any, error: str) -> None:
    log.error("row rejected; kept in its outbox", outbox=table.outbox, id=row.id, error=error)
    await postgres.execute(
        f"""INSERT INTO {table.outbox} AS kept (id, version, payload, error) VALUES ($1, $2, $3, $4)
            ON CONFLICT (id) DO UPDATE SET version = $2, payload = $3, error = $4
            WHERE kept.version < $2""",
        *(row.id, getattr(row, table.version), as_json(asdict(row)), error),
    )


async def drain(lease: Lease) -> None:
    """Offer the waiting rows to their tables again, those tried least first."""
    for table in TABLES.values():
        if table.outbox:
            async with lease.connection() as postgres:
                waiting = await postgres.fetch(
                    f"SELECT id FROM {table.outbox} ORDER BY attempts LIMIT {DRAIN_ROWS}"
                )
            for row in waiting:
                async with lease.connection() as postgres:
                    await _retry(postgres, table, row["id"])
            async with lease.connection() as postgres:
                depth = await postgres.fetchval(f"SELECT count(*) FROM {table.outbox}")
            metrics.OUTBOX_DEPTH.labels(table.outbox).set(depth)
            if depth:
                log.error("rows are still rejected", outbox=table.outbox, depth=depth)


async def _retry(postgres: Connection, table: Table, row_id: str) -> None:
    unless_superseded = f"""(SELECT json_agg(payload) FROM taken WHERE NOT EXISTS (
        SELECT FROM {table.name} kept WHERE id = $1 AND kept.{table.version} >= taken.version))"""
    source = f"json_populate_recordset(NULL::{table.name}, {unless_superseded})"
    try:
        await postgres.execute(
            f"""WITH taken AS (DELETE FROM {table.outbox} WHERE id = $1 RETURNING *)
                {table.insert(source)}""",
            row_id,
        )
    except Rejected as error:
        await postgres.execute(
            f"UPDATE {table.outbox} SET attempts = attempts + 1, error = $2 WHERE id = $1",
            *(row_id, str(error)),
        )
