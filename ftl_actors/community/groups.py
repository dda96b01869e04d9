"""Private groups. Whoever has a group's code can join it, and only its members can see it.

Every change locks the group's row first. That row keeps the count of `members`, so that nothing
has to count them. A group is `inherited` while its code is not one that its owner made.
"""

import uuid
from collections.abc import Sequence

from ftl_actors.refusals import Refusal
from ftl_actors.rules.codes import new_code, tidy_code
from ftl_actors.rules.config import GameSettings
from ftl_actors.rules.names import check_name
from ftl_actors.store.postgres import NOW_MS, Connection, Postgres, Queries
from ftl_actors.trading.views import View
from ftl_actors.words import t

MAX_MEMBERS = 5_000
MAX_GROUPS_A_USER = 20


class Group(View, kw_only=True):
    id: str
    name: str
    code: str
    members: int
    created_at: int
    owner_id: str


class JoinedGroup(View):
    id: str
    name: str
    members: int


class Membership(View):
    """It differs whenever the group's list of members does."""

    members: int
    owner_id: str
    #: Rises with each joiner.
    last_joined: int


class Groups(View, kw_only=True):
    groups: list[Group]


_GROUPS = """
    SELECT id, name, code, members, created_at AS "createdAt", owner_id AS "ownerId" FROM groups"""


async def read(postgres: Queries, user_id: str) -> Groups:
    """The user's groups, oldest first."""
    query = f"{_GROUPS} JOIN group_members ON group_id = id WHERE user_id = $1"
    return Groups(groups=await postgres.rows(Group, f"{query} ORDER BY created_at, id", user_id))


async def read_many(postgres: Queries, user_ids: Sequence[str]) -> dict[str, list[JoinedGroup]]:
    """The groups of each user who has any, oldest first."""
    # LIMIT and OFFSET make each row a look-up by index, with or without statistics.
    rows = await postgres.fetch(
        """SELECT wanted, id, name, members FROM unnest($1::text[]) wanted,
           LATERAL (SELECT group_id FROM group_members WHERE user_id = wanted OFFSET 0) joined,
           LATERAL (SELECT * FROM groups WHERE id = group_id LIMIT 1) found
           ORDER BY created_at, id""",
        user_ids,
    )
    found: dict[str, list[JoinedGroup]] = {}
    for user_id, *group in rows:
        found.setdefault(user_id, []).append(JoinedGroup(*group))
    return found


async def with_code(postgres: Queries, code: str, *, lock: bool = False) -> Group:
    query = f"{_GROUPS} WHERE code = $1 {'FOR UPDATE' if lock else ''}"
    for group in await postgres.rows(Group, query, tidy_code(code)):
        return group
    raise Refusal("not_found", "No group has that code.")


async def that_invite(postgres: Queries, settings: GameSettings, ids: list[str]) -> set[str]:
    """Which of these groups have a code that is also an invite to the game."""
    rows = await postgres.fetch(
        """SELECT groups.id FROM groups JOIN visible_users owner ON owner.id = owner_id
           WHERE groups.id = ANY($1) AND ($2 OR owner.is_admin AND NOT inherited)""",
        *(ids, settings.group_links_invite),
    )
    return {row["id"] for row in rows}


async def size(postgres: Queries, group_id: str) -> int:
    return int(await postgres.fetchval("SELECT members FROM groups WHERE id = $1", group_id) or 0)


async def check_member(postgres: Queries, group_id: str, user_id: str) -> None:
    if not await _is_in(postgres, "group_members", group_id, user_id):
        raise no_such_group()


async def admit_readers(
    postgres: Queries, group_id: str | None, user_ids: Sequence[str]
) -> tuple[list[str], dict[str, Refusal]]:
    """Those of the users who may see a group, if one is named, and a refusal for each other."""
    if group_id is None:
        return list(user_ids), {}
    rows = await postgres.fetch(
        """SELECT id FROM unnest($2::text[]) id
           WHERE (SELECT true FROM group_members WHERE (group_id, user_id) = ($1, id))""",
        *(group_id, user_ids),
    )
    members = {row[0] for row in rows}
    return list(members), {each: no_such_group() for each in user_ids if each not in members}


async def read_membership(postgres: Queries, group_id: str) -> Membership | None:
    found = await postgres.rows(
        Membership,
        """SELECT members, owner_id AS "ownerId",
                  (SELECT max(serial) FROM group_members WHERE group_id = id) AS "lastJoined"
           FROM groups WHERE id = $1""",
        group_id,
    )
    return found[0] if found else None


async def create(postgres: Postgres, user_id: str, name: str) -> Group:
    check_name(name)
    code = new_code()
    async with postgres.transaction() as transaction:
        await transaction.execute(
            f"""INSERT INTO groups (id, name, code, owner_id, inherited, created_at)
                VALUES ($1, $2, $3, $4, false, {NOW_MS})""",
            *(str(uuid.uuid4()), name, code, user_id),
        )
        return await admit(transaction, user_id, code)


async def join(postgres: Postgres, user_id: str, code: str) -> Group:
    """Joining again changes nothing."""
    async with postgres.transaction() as transaction:
        return await admit(transaction, user_id, code)


async def admit(transaction: Connection, user_id: str, code: str) -> Group:
    """As `join`, in the caller's transaction. A refusal has written nothing."""
    group = await with_code(transaction, code, lock=True)
    if await _is_in(transaction, "group_members", group.id, user_id):
        return group
    if await _is_in(transaction, "group_removals", group.id, user_id):
        raise Refusal(
            "forbidden", "You were removed from this group. Ask its owner for a new link."
        )
    if group.members >= MAX_MEMBERS:
        message = t("A group may have {most} members.", most=MAX_MEMBERS)
        raise Refusal("limit_reached", message, limit=MAX_MEMBERS)
    # So that one user's racing joins keep to the limit.
    await transaction.execute("SELECT FROM users WHERE id = $1 FOR NO KEY UPDATE", user_id)
    if len((await read(transaction, user_id)).groups) >= MAX_GROUPS_A_USER:
        message = t("A user may be in {most} groups.", most=MAX_GROUPS_A_USER)
        raise Refusal("limit_reached", message, limit=MAX_GROUPS_A_USER)
    await transaction.execute(
        """WITH added AS (INSERT INTO group_members VALUES ($1, $2))
           UPDATE groups SET members = members + 1 WHERE id = $1""",
        *(group.id, user_id),
    )
    group.members += 1
    return group


async def leave(postgres: Postgres, user_id: str, group_id: str) -> None:
    async with postgres.transaction() as transaction:
        await _take_out(transaction, await _lock(transaction, group_id, user_id), user_id)


async def forget(transaction: Connection, user_id: str) -> None:
    """Take someone who is being deleted out of all their groups."""
    for group in (await read(transaction, user_id)).groups:
        await _take_out(transaction, await _lock(transaction, group.id, user_id), user_id)
    await transaction.execute("DELETE FROM group_removals WHERE user_id = $1", user_id)


async def remove(postgres: Postgres, owner_id: str, group_id: str, user_id: str) -> None:
    """The member cannot come back until the group has a new code."""
    async with postgres.transaction() as transaction:
        group = await _lock_as_owner(transaction, group_id, owner_id)
        if user_id == owner_id:
            raise Refusal("conflict", "You cannot remove yourself. Leave the group instead.")
        if not await _is_in(transaction, "group_members", group_id, user_id):
            raise no_such_member()
        await _take_out(transaction, group, user_id)
        await transaction.execute("INSERT INTO group_removals VALUES ($1, $2)", group_id, user_id)


async def replace_code(postgres: Postgres, owner_id: str, group_id: str) -> Group:
    """The old code stops working. The new one is good for anyone, even if they were removed."""
    async with postgres.transaction() as transaction:
        group = await _lock_as_owner(transaction, group_id, owner_id)
        group.code = new_code()
        await transaction.execute(
            """WITH pardoned AS (DELETE FROM group_removals WHERE group_id = $1)
               UPDATE groups SET code = $2, inherited = false WHERE id = $1""",
            *(group_id, group.code),
        )
        return group


def no_such_member() -> Refusal:
    return Refusal("not_found", "The group has no such member.")


def no_such_group() -> Refusal:
    return Refusal("not_found", "You are in no such group.")


async def _is_in(postgres: Queries, table: str, group_id: str, user_id: str) -> bool:
    query = f"SELECT true FROM {table} WHERE group_id = $1 AND user_id = $2"
    return bool(await postgres.fetchval(query, group_id, user_id))


async def _lock(transaction: Connection, group_id: str, member_id: str) -> Group:
    for group in await transaction.rows(Group, f"{_GROUPS} WHERE id = $1 FOR UPDATE", group_id):
        await check_member(transaction, group_id, member_id)
        return group
    raise no_such_group()


async def _lock_as_owner(transaction: Connection, group_id: str, user_id: str) -> Group:
    group = await _lock(transaction, group_id, user_id)
    if group.owner_id != user_id:
        raise Refusal("forbidden", "Only the group's owner can do that.")
    return group


async def _take_out(transaction: Connection, group: Group, user_id: str) -> None:
    """A group ends with its last member. An owner's heir is the earliest who is not suspended."""
    await transaction.execute(
        """WITH gone AS (DELETE FROM group_members WHERE group_id = $1 AND user_id = $2)
           UPDATE groups SET members = members - 1 WHERE id = $1""",
        *(group.id, user_id),
    )
    if group.members == 1:
        await transaction.execute("DELETE FROM groups WHERE id = $1", group.id)
    elif group.owner_id == user_id:
        earliest = (
            "SELECT user_id FROM group_members {} WHERE group_id = $1 ORDER BY serial LIMIT 1"
        )
        await transaction.execute(
            f"""UPDATE groups SET inherited = true, owner_id = coalesce(
                    ({earliest.format("JOIN visible_users ON id = user_id")}),
                    ({earliest.format("")}))
                WHERE id = $1""",
            group.id,
        )
