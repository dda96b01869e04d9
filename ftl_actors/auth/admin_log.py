"""Who changed what."""

from typing import Any

import structlog
from msgspec import Struct

from ftl_actors.store.postgres import NOW_MS, Queries, as_json

log = structlog.get_logger()


class AdminAction(Struct, rename="camel"):
    id: int
    at: int
    #: Null for the command line.
    admin_id: str | None
    admin_name: str | None
    action: str
    target: str | None
    detail: dict[str, Any]


async def record(
    db: Queries, admin_id: str | None, action: str, target: str | None, detail: object
) -> None:
    log.info("admin action", admin_id=admin_id, action=action, target=target)
    await db.execute(
        f"""INSERT INTO admin_log (at, admin_id, action, target, detail)
            VALUES ({NOW_MS}, $1, $2, $3, $4)""",
        admin_id,
        action,
        target,
        as_json(detail),
    )


async def read_log(db: Queries, *, before: int | None, limit: int) -> list[AdminAction]:
    """Newest first."""
    return await db.rows(
        AdminAction,
        """SELECT admin_log.id, at, admin_id AS "adminId", name AS "adminName",
                  action, target, detail
           FROM admin_log LEFT JOIN users ON users.id = admin_id
           WHERE $1::bigint IS NULL OR admin_log.id < $1
           ORDER BY admin_log.id DESC LIMIT $2""",
        before,
        limit,
    )
