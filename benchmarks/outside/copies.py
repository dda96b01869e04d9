"""Grows a league's crowd in SQL, by copying the rows of fans who really played.

The copies are for reading. They leave the house's accounts and the instruments' totals as they
were, so the league no longer passes the audit.
"""

import asyncpg

from benchmarks.outside.league import League

#: Every copy is in a group of friends. One in four is also in the keen fan's club.
FRIENDS, ONE_IN_CLUB = 8, 4
#: Notifications are kept for 30 days, which is about four of a season's rounds.
NOTIFIED_MATCHES = 40


def _new_id(column: str) -> str:
    return f"md5({column} || copy_id)::uuid::text"


#: What a copy's row does not take from the original's, besides its `user_id`.
_CHANGES: dict[str, dict[str, str]] = {
    "users": {"id": "copy_id", "subject": "'dev:' || copy_id", "name": "'Fan ' || place"},
    "wallets": {},
    "ledger": {"ref": _new_id("ref")},
    "cfd_positions": {"id": _new_id("id")},
    "entry_orders": {"id": _new_id("id"), "position_id": _new_id("position_id")},
    "positions": {},
    "trades": {"id": _new_id("id")},
    "deeds": {},
    "match_deeds": {},
    "achievements": {},
    "notifications": {},
    "match_results": {},
    "baseline_wallets": {},
}

_JOIN_GROUPS = f"""
    WITH friends AS (SELECT copy_id, 'friends-' || place / {FRIENDS} AS id FROM copies),
    made AS (
        INSERT INTO groups (id, name, code, owner_id, created_at)
        SELECT id, id, id, min(copy_id), 0 FROM friends GROUP BY id ON CONFLICT DO NOTHING)
    INSERT INTO group_members
    SELECT id, copy_id FROM friends
    UNION ALL SELECT $1, copy_id FROM copies WHERE place % {ONE_IN_CLUB} = 0"""


async def grow(league: League, fans: int, club_id: str) -> None:
    """Copy all but the keen fan until there are so many. The server is started afresh."""
    league.server.stop()
    postgres = league.postgres
    async with postgres.transaction():
        await postgres.execute(
            """CREATE TEMPORARY TABLE copies ON COMMIT DROP AS
               SELECT place, gen_random_uuid()::text AS copy_id,
                      ids[1 + place % cardinality(ids)] AS original_id
               FROM generate_series((SELECT count(*) FROM users WHERE role = 'user'), $1 - 1) place,
                    (SELECT array_agg(id) AS ids FROM users WHERE name = ANY($2)) originals""",
            *(fans, [fan.name for fan in league.fans[1:]]),
        )
        await postgres.execute(
            f"""DELETE FROM notifications WHERE at < (SELECT created_at FROM matches
                    ORDER BY created_at DESC OFFSET {NOTIFIED_MATCHES} LIMIT 1);
                SET LOCAL work_mem = '512MB';
                SET LOCAL enable_nestloop = off;
                SET LOCAL jit = off"""
        )
        for table, changes in _CHANGES.items():
            await _copy(postgres, table, {"user_id": "copy_id", **changes})
        await postgres.execute("RESET enable_nestloop")
        await postgres.execute(_JOIN_GROUPS, club_id)
        await postgres.execute(
            "UPDATE groups SET members = (SELECT count(*) FROM group_members WHERE group_id = id)"
        )
    await league.redis.flushall()
    league.server = league.deployment.serve()
    league.http.base_url = league.server.url


async def _copy(postgres: asyncpg.Connection, table: str, changes: dict[str, str]) -> None:
    """In the originals' order, so that one fan's rows lie as far apart as in a real crowd."""
    columns = await postgres.fetchval(
        """SELECT array_agg(attname::text) FROM pg_attribute
           WHERE attrelid = $1::text::regclass AND attnum > 0 AND attidentity = ''
             AND NOT attisdropped""",
        table,
    )
    await postgres.execute(
        f"""INSERT INTO {table} ({", ".join(columns)})
            SELECT {", ".join(changes.get(column, column) for column in columns)}
            FROM {table} original
            JOIN copies ON original_id = {"id" if table == "users" else "user_id"}
            ORDER BY original.ctid"""
    )
