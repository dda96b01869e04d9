"""Private groups. Whoever has a group's code can join it, and only its members can see it."""

import uuid

from ftl_actors.community.codes import new_code, tidy_code
from ftl_actors.refusals import Refusal
from ftl_actors.rules.names import check_name
from ftl_actors.store.postgres import NOW_MS, Connection, Postgres, Queries
from ftl_actors.trading.views import View

MAX_MEMBERS = 100
MAX_GROUPS_A_USER = 20


class Group(View, kw_only=True):
    id: str
    name: str
    code: str
    members: int
    created_at: int


class Groups(View, kw_only=True):
    groups: list[Group]


async def read(postgres: Queries, user_id: str) -> Groups:
    """The user's groups, oldest first."""
    groups = await postgres.rows(
        Group,
        """SELECT id, name, code, created_at AS "createdAt",
                  (SELECT count(*) FROM group_members WHERE group_id = id) AS members
           FROM groups JOIN group_members ON group_id = id
           WHERE user_id = $1 ORDER BY created_at, id""",
        user_id,
    )
    return Groups(groups=groups)


async def check_member(postgres: Queries, group_id: str, user_id: str) -> None:
    if not await postgres.fetchval(
        "SELECT true FROM group_members WHERE group_id = $1 AND user_id = $2", group_id, user_id
    ):
        raise Refusal("not_found", "You are in no such group.")


async def create(postgres: Postgres, user_id: str, name: str) -> Group:
    check_name(name)
    group_id = str(uuid.uuid4())
    async with postgres.transaction() as transaction:
        await transaction.execute(
            f"INSERT INTO groups VALUES ($1, $2, $3, {NOW_MS})", group_id, name, new_code()
        )
        return await _admit(transaction, group_id, user_id)


async def join(postgres: Postgres, user_id: str, code: str) -> Group:
    """Joining again changes nothing."""
    async with postgres.transaction() as transaction:
        group_id = await transaction.fetchval(
            "SELECT id FROM groups WHERE code = $1 FOR UPDATE", tidy_code(code)
        )
        if group_id is None:
            raise Refusal("not_found", "No group has that code.")
        return await _admit(transaction, group_id, user_id)


async def leave(postgres: Postgres, user_id: str, group_id: str) -> None:
    async with postgres.transaction() as transaction:
        await remove_member(transaction, user_id, group_id)


async def remove_member(transaction: Connection, user_id: str, group_id: str) -> None:
    """A group ends when its last member leaves."""
    await transaction.execute("SELECT FROM groups WHERE id = $1 FOR UPDATE", group_id)
    await check_member(transaction, group_id, user_id)
    await transaction.execute(
        "DELETE FROM group_members WHERE group_id = $1 AND user_id = $2", group_id, user_id
    )
    await transaction.execute(
        """DELETE FROM groups
           WHERE id = $1 AND NOT EXISTS (SELECT FROM group_members WHERE group_id = $1)""",
        group_id,
    )


async def _admit(transaction: Connection, group_id: str, user_id: str) -> Group:
    """The caller has locked the group. This locks the user, so racing joins keep to the limits."""
    await transaction.execute("SELECT FROM users WHERE id = $1 FOR NO KEY UPDATE", user_id)
    await transaction.execute(
        "INSERT INTO group_members VALUES ($1, $2) ON CONFLICT DO NOTHING", group_id, user_id
    )
    groups = {group.id: group for group in (await read(transaction, user_id)).groups}
    if len(groups) > MAX_GROUPS_A_USER:
        message = f"A user may be in {MAX_GROUPS_A_USER} groups."
        raise Refusal("limit_reached", message, limit=MAX_GROUPS_A_USER)
    if groups[group_id].members > MAX_MEMBERS:
        message = f"A group may have {MAX_MEMBERS} members."
        raise Refusal("limit_reached", message, limit=MAX_MEMBERS)
    return groups[group_id]
