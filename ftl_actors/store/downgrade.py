"""Take a league back to before a migration, in place, with the rows that it has now.

What to drop is found by running the migrations in a scratch schema, and seeing what they add. A
migration that lets new values into an older table says what becomes of them, in lines like these:

    -- If undone: UPDATE users SET role = 'user' WHERE role = 'scorer'
    -- If undone, put into English: notifications.title
    -- Cannot be undone once a wallet has been adjusted: SELECT FROM ledger WHERE …
"""

import re
from contextlib import closing
from pathlib import Path

from msgspec import Struct

from ftl_actors.refusals import UsageError
from ftl_actors.store import lease, migrations
from ftl_actors.store.backup.catalogue import listed
from ftl_actors.store.backup.dump import back_up
from ftl_actors.store.backup.file import create_backup
from ftl_actors.store.postgres import Connection, Rejected
from ftl_actors.store.stores import Stores
from ftl_actors.words import restored

#: Move this past any new migration that leaves rows which the release before it cannot read.
FIRST_UNDOABLE = "0024"

_IF_UNDONE = re.compile(r"^-- If undone: (.+)", re.MULTILINE)
_SENTENCES = re.compile(r"^-- If undone, put into English: (\w+)\.(\w+)", re.MULTILINE)
_OBSTACLE = re.compile(r"^-- Cannot be undone (once .+?): (.+)", re.MULTILINE)

#: In an order in which they can be dropped.
_PARTS = """
    WITH here AS (SELECT oid FROM pg_namespace WHERE nspname = current_schema()),
    relation AS (SELECT oid, relname::text, relkind FROM pg_class
                 WHERE relnamespace = (TABLE here) AND NOT relispartition)
    SELECT 1 AS turn, 'VIEW' AS kind, '' AS table, quote_ident(relname) AS name,
           pg_get_viewdef(oid) AS definition
    FROM relation WHERE relkind = 'v'
    UNION ALL SELECT 2, 'CONSTRAINT', relname, quote_ident(conname), pg_get_constraintdef(own.oid)
    FROM pg_constraint own JOIN relation ON relation.oid = conrelid
    WHERE conparentid = 0 AND contype <> 'n'
    UNION ALL SELECT 3, 'INDEX', relname, indexrelid::regclass::text, pg_get_indexdef(indexrelid)
    FROM pg_index JOIN relation ON oid = indrelid
    WHERE NOT EXISTS (SELECT FROM pg_constraint WHERE (conrelid, conindid) = (indrelid, indexrelid))
    UNION ALL SELECT 4, 'COLUMN', relname, quote_ident(attname),
                     format_type(atttypid, atttypmod) || attnotnull
    FROM pg_attribute JOIN relation ON oid = attrelid
    WHERE relkind IN ('r', 'p') AND attnum > 0 AND NOT attisdropped
    UNION ALL SELECT 5, 'FUNCTION', '', oid::regprocedure::text, prosrc
    FROM pg_proc WHERE pronamespace = (TABLE here)"""


class _Part(Struct, frozen=True, order=True):
    turn: int
    kind: str
    #: Empty for a view or a function.
    table: str
    name: str
    definition: str

    @property
    def removal(self) -> str:
        owner = f'ALTER TABLE "{self.table}" ' if self.kind in ("CONSTRAINT", "COLUMN") else ""
        return f"{owner}DROP {self.kind} {self.name}"


async def back_up_and_undo(stores: Stores, first: str, file: Path) -> list[str]:
    """Undo `first` and every later migration, all or none, and return their names."""
    league = stores.postgres.schema
    with closing(await stores.postgres.connect()) as tx:
        tx.timeout = None
        undone = await _check(tx, first)
        with create_backup(file, read_back=True) as writer:
            await back_up(stores.postgres, writer)
        try:
            async with tx.transaction():
                # This takes the lock on migrating, and applies nothing.
                await migrations.apply(tx, league, only=())
                undone = await _check(tx, first)
                statements = await _undoing(tx, league, undone)
                for name in reversed(undone):
                    await _convert_rows(tx, migrations.text_of(name))
                for statement in statements:
                    await tx.execute(statement)
                await tx.execute("DELETE FROM migrations WHERE name = ANY($1)", undone)
                # No Redis has the new token, so the next worker loads the game from Postgres.
                await tx.execute("UPDATE league_state SET token = gen_random_uuid()")
        except Rejected as error:
            raise UsageError(f"nothing was undone, since Postgres refused: {error}") from None
    return undone


async def _check(tx: Connection, first: str) -> list[str]:
    """The migrations to undo. Raises a `UsageError` if they cannot be."""
    await migrations.pending(tx)
    applied = await migrations.applied(tx)
    if not (named := [name for name in applied if first in (name, name.partition("_")[0])]):
        raise UsageError(f"the database has no migration {first}")
    if named[0] < FIRST_UNDOABLE:
        raise UsageError(
            f"migrations before {FIRST_UNDOABLE} cannot be undone; restore a backup instead"
        )
    if await lease.is_held(tx):
        raise UsageError("the game is running; stop all its processes, and then downgrade")
    undone = [name for name in applied if name >= named[0]]
    for name in undone:
        for reason, select in _OBSTACLE.findall(migrations.text_of(name)):
            if await tx.fetchval(f"SELECT EXISTS ({select})"):
                raise UsageError(f"{name} cannot be undone {reason}")
    return undone


async def _convert_rows(tx: Connection, migration: str) -> None:
    for statement in _IF_UNDONE.findall(migration):
        await tx.execute(statement)
    for table, column in _SENTENCES.findall(migration):
        found = f"SELECT DISTINCT {column} FROM {table} WHERE {column} ~ '^[[:cntrl:]]'"
        texts = [row[0] for row in await tx.fetch(found)]
        await tx.execute(
            f"""UPDATE {table} SET {column} = english
                FROM unnest($1::text[], $2::text[]) worded (kept, english) WHERE {column} = kept""",
            texts,
            [str(restored(text)) for text in texts],
        )


async def _undoing(tx: Connection, league: str, undone: list[str]) -> list[str]:
    """The statements that make the schema what it was before these migrations."""
    applied = await migrations.applied(tx)
    async with migrations.scratch_schema(tx, league) as scratch:
        await migrations.apply(tx, scratch, only={*applied} - {*undone})
        before = set(await tx.rows(_Part, _PARTS))
        await migrations.apply(tx, scratch, only=applied)
        after = set(await tx.rows(_Part, _PARTS))
    replaced = sorted(before - after)
    if changed := next((part for part in replaced if part.kind != "CONSTRAINT"), None):
        raise UsageError(
            f"these migrations cannot be undone, since they change the {changed.kind.lower()}"
            f" {changed.name}; restore a backup instead"
        )
    new_tables = {part.table for part in after} - {part.table for part in before}
    return [
        *(part.removal for part in sorted(after - before) if part.table not in new_tables),
        *([f"DROP TABLE {listed(new_tables)}"] if new_tables else []),
        *(f'ALTER TABLE "{p.table}" ADD CONSTRAINT {p.name} {p.definition}' for p in replaced),
    ]
