"""All that is stored about one user."""

from typing import Any

import msgspec
from msgspec import Struct

from ftl_actors.auth import users
from ftl_actors.community import cursor
from ftl_actors.store.postgres import NOW_MS, Postgres
from ftl_actors.trading import results
from ftl_actors.words import ENGLISH, restored_in

UNITS = "In records, money is in cents, prices in 0.0001s, lots in 0.01s and times in epoch ms."

# Found in the catalogue, so that a table which is added later cannot be forgotten. Hashes and a
# login's id are left out, since they guard the account and say nothing about its owner.
_TABLES = """
    SELECT relname, string_agg(quote_ident(attname), ', ' ORDER BY attnum) AS columns
    FROM pg_class JOIN pg_attribute ON attrelid = pg_class.oid
    WHERE relnamespace = (SELECT relnamespace FROM pg_class WHERE oid = 'users'::regclass)
      AND relkind IN ('r', 'p') AND NOT relispartition AND attnum > 0 AND NOT attisdropped
      AND atttypid <> 'bytea'::regtype AND attname NOT LIKE '%hash'
      AND (relname, attname) <> ('logins', 'id')
    GROUP BY relname HAVING bool_or(attname = 'user_id')"""

# The views `every_position` and `every_trade` add the rows that are waiting in an outbox.
_OTHERS = {
    "cfd_positions": f"""
        SELECT bet.* FROM every_position kept LEFT JOIN {results.OF_POSITIONS} late USING (id),
             json_populate_record(
                 kept, json_build_object('corrected', coalesce(late.corrected, 0))) bet
        WHERE kept.id = ANY(ARRAY(
            SELECT ref FROM ledger WHERE user_id = $1 AND type = 'position_opened'))""",
    "trades": "SELECT * FROM every_trade WHERE user_id = $1",
    "users": """SELECT id, subject, username, name, email, role, invited_as, rejoined
                FROM users WHERE id = $1""",
    "push_subscriptions": "SELECT service, kinds FROM push_subscriptions WHERE user_id = $1",
    "referrals": "SELECT * FROM referrals WHERE $1 IN (newcomer_id, referrer_id)",
    "groups": "SELECT groups.* FROM groups JOIN group_members ON group_id = id WHERE user_id = $1",
    "admin_log": """SELECT at, action, target, CASE WHEN target = $1 THEN detail END AS detail
                    FROM admin_log WHERE done AND $1 IN (admin_id, target)""",
    "leaderboard_snapshots": """
        SELECT board, at, entry -> 'rank' AS rank, entry -> 'score' AS score
        FROM (SELECT * FROM leaderboard_snapshots WHERE strpos(entries::text, $1) > 0) listed,
             json_array_elements(entries) entry
        WHERE entry ->> 'userId' = $1""",
}


class Export(Struct, rename="camel"):
    exported_at: int
    user: users.User
    units: str
    #: The user's rows, by table.
    records: dict[str, Any]


async def export(postgres: Postgres, user_id: str) -> Export:
    await cursor.wait_for(postgres, user_id)
    async with postgres.transaction(snapshot=True) as db:
        queries = {
            table: f'SELECT {columns} FROM "{table}" WHERE user_id = $1'
            for table, columns in await db.fetch(_TABLES)
        }
        records = {}
        for table, query in sorted((queries | _OTHERS).items()):
            rows = await db.fetchval(f"SELECT json_agg(own) FROM ({query}) own", user_id)
            if rows and table == "notifications":
                rows = restored_in(rows, ENGLISH)
            records[table] = msgspec.Raw(rows or "[]")
        now = await db.fetchval(f"SELECT {NOW_MS}")
        return Export(now, await users.read_user(db, user_id), UNITS, records)
