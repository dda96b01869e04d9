"""Who changed what.

A line is written before its change, and counts only once it is `done`. The commit that stores the
change also sets that: the route's own transaction, or the flush of the journal entry that names
the line. So a crash leaves both the change and its line, or neither.
"""

from typing import Any

from msgspec import Struct

from ftl_actors.store.postgres import NOW_MS, Queries, as_json


class AdminAction(Struct, rename="camel"):
    id: int
    at: int
    #: Null for the command line.
    admin_id: str | None
    admin_name: str | None
    action: str
    target: str | None
    detail: dict[str, Any]


async def begin(
    db: Queries, admin_id: str | None, action: str, target: str | None, detail: object
) -> int:
    line: int = await db.fetchval(
        f"""INSERT INTO admin_log (at, admin_id, action, target, detail, done)
            VALUES ({NOW_MS}, $1, $2, $3, $4, false) RETURNING id""",
        *(admin_id, action, target, as_json(detail)),
    )
    return line


async def mark_done(db: Queries, line: int, target: str | None = None) -> None:
    """`target` is for a line that has none yet, such as the id of what was made."""
    await db.execute(
        "UPDATE admin_log SET done = true, target = coalesce(target, $2) WHERE id = $1",
        line,
        target,
    )


async def record_command(transaction: Queries, action: str, target: str, detail: object) -> None:
    """For the command line, inside the transaction that makes the change."""
    await mark_done(transaction, await begin(transaction, None, action, target, detail))


async def forget(db: Queries, user_id: str) -> None:
    """Drop the details of what was done to a user, which can hold a name or an address."""
    await db.execute("UPDATE admin_log SET detail = '{}' WHERE target = $1", user_id)


async def read_log(db: Queries, *, before: int | None, limit: int) -> list[AdminAction]:
    """Newest first."""
    return await db.rows(
        AdminAction,
        """SELECT admin_log.id, at, admin_id AS "adminId", name AS "adminName",
                  action, target, detail
           FROM admin_log LEFT JOIN users ON users.id = admin_id
           WHERE done AND ($1::bigint IS NULL OR admin_log.id < $1)
           ORDER BY admin_log.id DESC LIMIT $2""",
        before,
        limit,
    )
