"""The names under which users are shown to one another."""

from collections.abc import Collection

from ftl_actors.store.postgres import Queries, Record


def look_up(column: str) -> str:
    """SQL that joins the visible user whose id is in `column`, by index.

    Without statistics Postgres takes almost everyone for deleted, and a plain join reads them all.
    """
    return f"CROSS JOIN LATERAL (SELECT * FROM visible_users WHERE id = {column} LIMIT 1)"


_VISIBLE = f"""
    SELECT wanted, name, is_bot, is_admin
    FROM unnest($1::text[]) wanted {look_up("wanted")} found"""


async def read(postgres: Queries, user_ids: Collection[str]) -> dict[str, Record]:
    """By id: `name`, `is_bot` and `is_admin`. Those who are suspended or deleted are left out."""
    rows = await postgres.fetch(_VISIBLE, list(user_ids)) if user_ids else []
    return {row[0]: row for row in rows}
