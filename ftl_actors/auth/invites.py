"""Invites: codes that let newcomers in, as fans or as admins."""

import time
import uuid

from msgspec import Struct

from ftl_actors.auth.users import UserRole
from ftl_actors.community.codes import new_code, tidy_code
from ftl_actors.refusals import Refusal, invalid
from ftl_actors.store.postgres import NOW_MS, Postgres, Queries

DEFAULT_USES = 1_000
ADMIN_INVITE_HOURS = 24
MAX_LISTED = 100

# An admin who was made by name in development cannot sign in to production.
_HAS_ADMIN = """EXISTS (
    SELECT FROM users JOIN visible_users USING (id)
    WHERE users.role = 'admin' AND subject NOT LIKE 'dev:%')"""
_IS_GOOD = f"""uses < max_uses AND (expires_at IS NULL OR expires_at > {NOW_MS})
    AND NOT (is_first AND {_HAS_ADMIN})"""
_INVITES = """SELECT id, code, role, uses, max_uses AS "maxUses",
    created_at AS "createdAt", expires_at AS "expiresAt" FROM invites"""


class Invite(Struct, kw_only=True, rename="camel"):
    id: str
    code: str
    role: UserRole
    uses: int
    max_uses: int
    created_at: int
    expires_at: int | None

    def link(self, base_url: str) -> str:
        return f"{base_url}/?invite={self.code}"


async def invite_fans(
    db: Queries, max_uses: int = DEFAULT_USES, expires_at: int | None = None
) -> Invite:
    if expires_at is not None and expires_at <= time.time() * 1000:
        raise invalid("expiresAt", "must be in the future, in epoch milliseconds")
    return await _make(db, new_code(), "user", max_uses, expires_at, is_first=False)


async def invite_admin(db: Queries, *, is_first: bool = False) -> Invite:
    expires_at = int(time.time() * 1000) + ADMIN_INVITE_HOURS * 3_600_000
    return await _make(db, new_code() + new_code(), "admin", 1, expires_at, is_first=is_first)


async def invite_first_admin(postgres: Postgres) -> Invite | None:
    """None if the game has an admin. Each start makes one, and the first to be used ends all."""
    if await postgres.fetchval(f"SELECT {_HAS_ADMIN}"):
        return None
    return await invite_admin(postgres, is_first=True)


async def read_good(db: Queries) -> list[Invite]:
    """Those that can still be used, newest first."""
    newest = f"ORDER BY created_at DESC LIMIT {MAX_LISTED}"
    return await db.rows(Invite, f"{_INVITES} WHERE {_IS_GOOD} {newest}")


async def read(db: Queries, invite_id: str) -> Invite:
    for invite in await db.rows(Invite, f"{_INVITES} WHERE id = $1", invite_id):
        return invite
    raise Refusal("not_found", "There is no such invite.")


async def withdraw(db: Queries, invite_id: str) -> None:
    await read(db, invite_id)
    await db.execute("DELETE FROM invites WHERE id = $1", invite_id)


async def role_given_by(db: Queries, code: str) -> UserRole | None:
    """None unless the invite can be used."""
    query = f"SELECT role FROM invites WHERE code = $1 AND {_IS_GOOD}"
    role: UserRole | None = await db.fetchval(query, tidy_code(code))
    return role


async def spend(transaction: Queries, code: str) -> UserRole:
    """Take one of an invite's uses, or refuse. Call it before the newcomer is made an admin."""
    # Two first invites that are used at once take turns here, so the second finds an admin.
    await transaction.execute(
        """SELECT FROM invites WHERE is_first
           AND EXISTS (SELECT FROM invites WHERE is_first AND code = $1) ORDER BY id FOR UPDATE""",
        tidy_code(code),
    )
    query = f"UPDATE invites SET uses = uses + 1 WHERE code = $1 AND {_IS_GOOD} RETURNING role"
    return require(await transaction.fetchval(query, tidy_code(code)))


def require(role: UserRole | None) -> UserRole:
    if role is None:
        message = "This invite is wrong, used up or out of date. Ask the organiser for another."
        raise Refusal("forbidden", message, field="inviteCode")
    return role


async def _make(
    db: Queries, code: str, role: UserRole, max_uses: int, expires_at: int | None, *, is_first: bool
) -> Invite:
    invite_id = str(uuid.uuid4())
    await db.execute(
        f"""INSERT INTO invites (id, code, role, is_first, max_uses, expires_at, created_at)
            VALUES ($1, $2, $3, $4, $5, $6, {NOW_MS})""",
        *(invite_id, code, role, is_first, max_uses, expires_at),
    )
    return await read(db, invite_id)
