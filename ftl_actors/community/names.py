"""The names under which users are shown to one another."""

from collections.abc import Collection

from ftl_actors.store.postgres import Queries, Record

# The LIMIT makes each user a look-up by index, with or without statistics.
_VISIBLE = """
    SELECT wanted, name, is_bot, is_admin FROM unnest($1::text[]) wanted,
    LATERAL (SELECT * FROM visible_users WHERE id = wanted LIMIT 1) found"""


async def read(postgres: Queries, user_ids: Collection[str]) -> dict[str, Record]:
    """By id: `name`, `is_bot` and `is_admin`. Those who are suspended or deleted are left out."""
    rows = await postgres.fetch(_VISIBLE, list(user_ids)) if user_ids else []
    return {row[0]: row for row in rows}
