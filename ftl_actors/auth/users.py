"""The `users` table."""

from collections.abc import Sequence
from typing import Literal

from msgspec import Struct, convert

from ftl_actors.auth.tokens import Identity
from ftl_actors.refusals import Refusal
from ftl_actors.store.postgres import Queries

UserRole = Literal["user", "admin"]


_USERS = """
    SELECT users.id, users.name, role, email, is_bot AS bot, suspended,
           districts.id AS "districtId", created_at AS "createdAt"
    FROM users
    JOIN wallets ON user_id = users.id
    LEFT JOIN districts ON districts.id = district_id"""


class User(Struct, kw_only=True, rename="camel"):
    """A user, as they and the admins see it."""

    id: str
    name: str
    role: UserRole
    email: str | None
    district_id: str | None
    bot: bool
    suspended: bool
    created_at: int

    def identity(self, login: str) -> Identity:
        return Identity(self.id, self.role == "admin", login)

    def refuse_if_suspended(self) -> None:
        if self.suspended:
            raise Refusal("forbidden", "This account is suspended.")


async def read_user(db: Queries, user_id: str) -> User:
    for user in await db.rows(User, f"{_USERS} WHERE users.id = $1", user_id):
        return user
    raise Refusal("not_found", "There is no such user.")


async def users_by_subject(db: Queries, subjects: Sequence[str]) -> dict[str, User]:
    rows = await db.fetch(
        f"""SELECT users.subject, found.* FROM ({_USERS} WHERE subject = ANY($1)) found
            JOIN users USING (id)""",
        subjects,
    )
    return {row["subject"]: convert(dict(row), User) for row in rows}


async def users_known_as(db: Queries, email_or_id: str) -> list[User]:
    return await db.rows(User, f"{_USERS} WHERE lower($1) IN (email, users.id)", email_or_id)


async def search_users(
    db: Queries, text: str, *, suspended: bool | None, after: str, limit: int
) -> list[User]:
    """Users whose name or email holds `text`, or whose id it is, in the order of their ids."""
    return await db.rows(
        User,
        f"""{_USERS}
            WHERE (strpos(lower(concat(users.name, ' ', email)), lower($1)) > 0 OR users.id = $1)
              AND suspended = coalesce($2, suspended) AND users.id > $3
            ORDER BY users.id LIMIT $4""",
        text,
        suspended,
        after,
        limit,
    )


async def set_email(db: Queries, user_id: str, email: str) -> None:
    await db.execute("UPDATE users SET email = $2 WHERE id = $1", user_id, email)


async def set_name(db: Queries, user_id: str, name: str) -> None:
    await db.execute("UPDATE users SET name = $2 WHERE id = $1", user_id, name)


async def set_role(db: Queries, user_id: str, role: UserRole) -> None:
    await db.execute("UPDATE users SET role = $2 WHERE id = $1", user_id, role)


async def is_active_admin(db: Queries, user_id: str) -> bool:
    return bool(
        await db.fetchval(
            """SELECT role = 'admin' AND NOT suspended
               FROM users JOIN wallets ON user_id = id WHERE id = $1""",
            user_id,
        )
    )
