"""What a league's schema holds, as Postgres's own catalogue tells it."""

from collections.abc import Iterable
from datetime import date

from msgspec import Struct

from ftl_actors.store import migrations
from ftl_actors.store.postgres import Connection

_IN_SCHEMA = "relnamespace = (SELECT oid FROM pg_namespace WHERE nspname = current_schema())"


class Table(Struct, frozen=True):
    name: str
    #: Those that are stored as given, and not worked out from others.
    columns: list[str]
    #: The days that have a partition of their own.
    days: list[date]


class Catalogue(Struct, frozen=True):
    migrations: list[str]
    tables: list[Table]
    #: The last number that each has given out, if any.
    sequences: dict[str, int | None]


class ForeignKey(Struct, frozen=True):
    table: str
    name: str
    definition: str


async def read_catalogue(postgres: Connection) -> Catalogue:
    tables = await postgres.rows(
        Table,
        f"""SELECT relname AS name,
                ARRAY(SELECT attname FROM pg_attribute
                      WHERE attrelid = parent.oid AND attnum > 0
                        AND NOT attisdropped AND attgenerated = '' ORDER BY attnum) AS columns,
                ARRAY(SELECT to_date(right(child.relname, 8), 'YYYYMMDD')
                      FROM pg_inherits JOIN pg_class child ON child.oid = inhrelid
                      WHERE inhparent = parent.oid AND child.relname ~ '_[0-9]{{8}}$'
                      ORDER BY 1) AS days
            FROM pg_class parent
            WHERE {_IN_SCHEMA} AND relkind IN ('r', 'p') AND NOT relispartition
              AND relname <> 'migrations'
            ORDER BY relname""",
    )
    sequences = await postgres.fetch(
        "SELECT sequencename, last_value FROM pg_sequences WHERE schemaname = current_schema()"
    )
    return Catalogue(
        await migrations.applied(postgres), tables, {row[0]: row[1] for row in sequences}
    )


async def foreign_keys(postgres: Connection, tables: list[str]) -> list[ForeignKey]:
    return await postgres.rows(
        ForeignKey,
        f"""SELECT relname AS table, conname AS name, pg_get_constraintdef(key.oid) AS definition
            FROM pg_constraint key JOIN pg_class ON pg_class.oid = conrelid
            WHERE {_IN_SCHEMA} AND relname = ANY($1) AND contype = 'f' AND conparentid = 0""",
        tables,
    )


def quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def listed(names: Iterable[str]) -> str:
    return ", ".join(map(quoted, names))
