"""Make partitions ahead, and drop what has passed its retention. The ledger is never dropped."""

from datetime import UTC, date, datetime, timedelta

import structlog

from ftl_actors.store.postgres import Postgres, Rejected

log = structlog.get_logger()

UPKEEP_SECONDS = 600.0
DAYS_AHEAD = 7
PURGE_ROWS = 10_000

# A lock that is waited for makes the flusher queue behind it, so these give way quickly.
_GIVE_WAY = "SET LOCAL lock_timeout = '200ms'"


async def keep_up(postgres: Postgres, retention_days: int, today: date | None = None) -> None:
    today = today or datetime.now(UTC).date()
    try:
        await _add_partitions(postgres, today)
        if retention_days:
            await _drop_ticks(postgres, before=today - timedelta(retention_days))
    except Rejected as error:
        log.warning("partition upkeep will be tried again", error=repr(error))
    while await postgres.fetchval(
        f"""WITH purged AS (
                DELETE FROM requests WHERE ctid = ANY(ARRAY(
                    SELECT ctid FROM requests
                    WHERE at < (extract(epoch FROM now() - interval '25 hours') * 1000)::bigint
                    LIMIT {PURGE_ROWS})) RETURNING 1)
            SELECT count(*) = {PURGE_ROWS} FROM purged"""
    ):
        pass


async def _add_partitions(postgres: Postgres, today: date) -> None:
    for table in ("price_ticks", "trades"):
        await postgres.execute(
            f"""{_GIVE_WAY};
                SELECT add_day_partition('{table}', DATE '{today}' + ahead)
                FROM generate_series(0, {DAYS_AHEAD}) ahead"""
        )


async def _drop_ticks(postgres: Postgres, before: date) -> None:
    for row in await postgres.fetch(
        """SELECT relname FROM pg_inherits JOIN pg_class ON oid = inhrelid
           WHERE inhparent = 'price_ticks'::regclass AND relname ~ '_[0-9]{8}$' AND relname < $1""",
        f"price_ticks_{before:%Y%m%d}",
    ):
        await postgres.execute(f"{_GIVE_WAY}; DROP TABLE {row['relname']}")
    first_ms = (before - date(1970, 1, 1)).days * 86_400_000
    await postgres.execute("DELETE FROM price_ticks_default WHERE at < $1", first_ms)
