"""Write a league to a backup, as it stood at one moment."""

from contextlib import closing
from datetime import UTC, datetime

from ftl_actors.refusals import UsageError
from ftl_actors.store import migrations
from ftl_actors.store.backup.catalogue import listed, quoted, read_catalogue
from ftl_actors.store.backup.file import Header, Writer
from ftl_actors.store.postgres import Connection, Postgres, Rejected

#: No time limit, and values in forms that any server reads back exactly, whatever its defaults.
COPY_SETTINGS = """
    SET LOCAL statement_timeout = 0; SET LOCAL idle_in_transaction_session_timeout = 0;
    SET LOCAL DateStyle = ISO; SET LOCAL IntervalStyle = postgres;
    SET LOCAL extra_float_digits = 3"""


async def back_up(postgres: Postgres, writer: Writer) -> None:
    """It has all that was committed when it began. It migrates nothing, and holds up no order."""
    with closing(await postgres.connect()) as connection:
        connection.timeout = None
        try:
            if not await migrations.applied(connection):
                raise UsageError(
                    f"there is no league {postgres.schema} to back up; use the game's own"
                    " FTL_LEAGUE, and its FTL_DATA_DIR or DATABASE_URL"
                )
            tables = listed(table.name for table in (await read_catalogue(connection)).tables)
            async with connection.transaction(snapshot=True):
                # Before the first query takes the snapshot, which would not hide a table's being
                # dropped, emptied or rewritten.
                await connection.execute(f"{COPY_SETTINGS}; LOCK {tables} IN ACCESS SHARE MODE")
                await dump(connection, postgres.schema, writer)
        except Rejected as error:
            raise UsageError(f"Postgres refused the backup: {error}") from None


async def dump(tx: Connection, league: str, writer: Writer) -> None:
    """Write the schema that is on the transaction's search path."""
    catalogue = await read_catalogue(tx)
    writer.begin(Header(league, datetime.now(UTC), catalogue))
    for table in catalogue.tables:
        await tx.copy_out(f"SELECT {listed(table.columns)} FROM {quoted(table.name)}", writer.write)
        writer.end_table()
