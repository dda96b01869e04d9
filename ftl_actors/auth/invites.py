"""Invites: codes that let newcomers in, as fans or as admins."""

import time
import uuid
from collections.abc import Mapping, Sequence

from msgspec import Struct, convert

from ftl_actors.auth.users import ISSUER_IS_ADMIN, UserRole
from ftl_actors.refusals import Refusal, invalid
from ftl_actors.rules.codes import new_code, tidy_code
from ftl_actors.rules.names import check_name
from ftl_actors.store.lists import SortedList, plain
from ftl_actors.store.postgres import NOW_MS, Postgres, Queries
from ftl_actors.words import t

DEFAULT_USES = 1_000
ADMIN_INVITE_HOURS = 24
MAX_PEOPLE = 1_000
MAX_PEOPLE_LISTED = 10_000

# An admin who was made by name in development cannot sign in to production.
_HAS_ADMIN = """EXISTS (
    SELECT FROM users JOIN visible_users USING (id)
    WHERE users.role = 'admin' AND subject NOT LIKE 'dev:%')"""
_IS_GOOD = f"""uses < max_uses AND (expires_at IS NULL OR expires_at > {NOW_MS})
    AND NOT (is_first AND {_HAS_ADMIN}) AND {ISSUER_IS_ADMIN}"""
_FIELDS = """id, code, role, person, uses, max_uses AS "maxUses",
    created_at AS "createdAt", expires_at AS "expiresAt" """
_INVITES = f"SELECT {_FIELDS} FROM invites"


class Invite(Struct, kw_only=True, rename="camel"):
    id: str
    code: str
    role: UserRole
    #: Whom it is for, if it was made for one person.
    person: str | None
    uses: int
    max_uses: int
    created_at: int
    expires_at: int | None

    def link(self, base_url: str) -> str:
        return f"{base_url}/?invite={self.code}"


#: Those that can still be used. Its argument is whether to list those that are for one person.
LIST = SortedList(
    Invite,
    f"{_INVITES} WHERE (person IS NOT NULL) = $1 AND {_IS_GOOD}",
    searched="concat_ws(' ', person, code)",
    orders={"made": '"createdAt"', "uses": "uses", "person": plain("coalesce(person, '')")},
)


async def invite_fans(
    db: Queries,
    max_uses: int = DEFAULT_USES,
    expires_at: int | None = None,
    issued_by: str | None = None,
) -> Invite:
    [invite] = await _make(db, {new_code(): None}, "user", max_uses, expires_at, issued_by)
    return invite


async def invite_people(
    db: Queries, people: Sequence[str], expires_at: int | None, issued_by: str
) -> list[Invite]:
    """One for each, in order, which works once."""
    for person in people:
        check_name(person, "people")
    codes = {new_code(): person for person in people}
    return await _make(db, codes, "user", 1, expires_at, issued_by)


async def invite_admin(db: Queries, *, is_first: bool = False) -> Invite:
    expires_at = int(time.time() * 1000) + ADMIN_INVITE_HOURS * 3_600_000
    codes = {new_code() + new_code(): None}
    [invite] = await _make(db, codes, "admin", 1, expires_at, None, is_first=is_first)
    return invite


async def invite_first_admin(postgres: Postgres) -> Invite | None:
    """None if the game has an admin. Each start makes one, and the first to be used ends all."""
    if await postgres.fetchval(f"SELECT {_HAS_ADMIN}"):
        return None
    return await invite_admin(postgres, is_first=True)


async def read(db: Queries, invite_id: str) -> Invite:
    for invite in await db.rows(Invite, f"{_INVITES} WHERE id = $1", invite_id):
        return invite
    raise Refusal("not_found", "There is no such invite.")


async def withdraw(db: Queries, invite_id: str) -> None:
    await read(db, invite_id)
    await db.execute("DELETE FROM invites WHERE id = $1", invite_id)


async def withdraw_issued_by(db: Queries, admin_id: str) -> None:
    await db.execute("DELETE FROM invites WHERE issued_by = $1", admin_id)


async def role_given_by(db: Queries, code: str) -> UserRole | None:
    """None unless the invite can be used."""
    query = f"SELECT role FROM invites WHERE code = $1 AND {_IS_GOOD}"
    role: UserRole | None = await db.fetchval(query, tidy_code(code))
    return role


async def spend(transaction: Queries, code: str, user_id: str) -> UserRole:
    """Take one of an invite's uses and give the newcomer its role, or refuse."""
    # Two first invites that are used at once take turns here, so the second finds an admin.
    await transaction.execute(
        """SELECT FROM invites WHERE is_first
           AND EXISTS (SELECT FROM invites WHERE is_first AND code = $1) ORDER BY id FOR UPDATE""",
        tidy_code(code),
    )
    # The person's name moves to their account, so that it is erased with it.
    query = f"""
        WITH spent AS (
            UPDATE invites SET uses = uses + 1, person = NULL WHERE code = $1 AND {_IS_GOOD}
            RETURNING role)
        UPDATE users
        SET role = spent.role, invited_as = (SELECT person FROM invites WHERE code = $1)
        FROM spent WHERE id = $2 RETURNING users.role"""
    return require(await transaction.fetchval(query, tidy_code(code), user_id))


def require(role: UserRole | None) -> UserRole:
    if role is None:
        message = t("This invite is wrong, used up or out of date. Ask the organiser for another.")
        raise Refusal("forbidden", message, field="inviteCode")
    return role


async def _make(
    db: Queries,
    people_by_code: Mapping[str, str | None],
    role: UserRole,
    max_uses: int,
    expires_at: int | None,
    issued_by: str | None,
    *,
    is_first: bool = False,
) -> list[Invite]:
    if expires_at is not None and expires_at <= time.time() * 1000:
        raise invalid("expiresAt", "must be in the future, in epoch milliseconds")
    ids = [str(uuid.uuid4()) for _ in people_by_code]
    rows = await db.fetch(
        f"""INSERT INTO invites (
                id, code, person, role, is_first, max_uses, expires_at, issued_by, created_at)
            SELECT *, $4, $5, $6, $7, $8, {NOW_MS} FROM unnest($1::text[], $2::text[], $3::text[])
            RETURNING {_FIELDS}""",
        *(ids, list(people_by_code), list(people_by_code.values())),
        *(role, is_first, max_uses, expires_at, issued_by),
    )
    return [convert(dict(row), Invite) for row in rows]
