"""Apply the numbered files of `sql/` that a league's schema does not have yet."""

from contextlib import closing
from pathlib import Path

from ftl_actors.refusals import UsageError
from ftl_actors.store.postgres import Postgres

_PACKAGE = Path(__file__).parent.parent
#: Inside the package in a wheel; beside it in a checkout.
SQL_DIR = next(path for path in (_PACKAGE / "sql", _PACKAGE.parent / "sql") if path.is_dir())


async def migrate(postgres: Postgres) -> list[str]:
    """Apply them all or none, and return their names. Safe from several processes at once."""
    files = {path.stem: path for path in sorted(SQL_DIR.glob("*.sql"))}
    with closing(await postgres.connect()) as connection:
        connection.timeout = None
        async with connection.transaction():
            await connection.execute(
                "SELECT pg_advisory_xact_lock(hashtextextended('ftl migrate ' || $1, 0))",
                postgres.schema,
            )
            await connection.execute(
                f"""CREATE SCHEMA IF NOT EXISTS "{postgres.schema}";
                CREATE TABLE IF NOT EXISTS migrations (
                    name text PRIMARY KEY, applied_at timestamptz NOT NULL DEFAULT now())"""
            )
            applied = {row["name"] for row in await connection.fetch("SELECT name FROM migrations")}
            if unknown := sorted(applied - files.keys()):
                raise UsageError(f"the database is from a newer release: it has {unknown[0]}")
            missing = [name for name in files if name not in applied]
            for name in missing:
                await connection.execute(files[name].read_text(encoding="utf-8"))
                await connection.execute("INSERT INTO migrations (name) VALUES ($1)", name)
    return missing
