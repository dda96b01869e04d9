"""What an admin can do to users and districts, and the log of all that admins did."""

from typing import Annotated

from msgspec import Meta, Struct

from ftl_actors.api.own_account import delete_account
from ftl_actors.api.paging import Limited, Page
from ftl_actors.api.people import Districts, list_districts
from ftl_actors.api.routing import Access, Call, Done, Routes
from ftl_actors.auth import admin_log, admins, districts, profiles, users
from ftl_actors.auth.users import User, UserRole
from ftl_actors.refusals import Refusal
from ftl_actors.rules.names import Name

routes = Routes("Admin: people")


class UsersQuery(Limited, kw_only=True):
    search: Annotated[str, Meta(description="Part of a name, username or address; or an id")] = ""
    suspended: bool | None = None
    approved: Annotated[bool, Meta(description="False for those who wait")] | None = None
    after: Annotated[str, Meta(description="The `next` of the page before")] = ""


class Users(Struct):
    users: list[User]
    next: str | None


class NewRole(Struct):
    role: UserRole


class NewName(Struct, forbid_unknown_fields=True):
    name: Name


class AdminLog(Struct):
    entries: list[admin_log.AdminAction]
    next: int | None


@routes.get("/api/admin/users", Access.ADMIN)
async def list_users(call: Call, query: UsersQuery) -> Users:
    """Find users."""
    found = await users.search_users(
        call.postgres,
        query.search,
        suspended=query.suspended,
        approved=query.approved,
        after=query.after,
        limit=query.limit + 1,
    )
    page = found[: query.limit]
    return Users(page, page[-1].id if len(found) > query.limit else None)


@routes.post("/api/admin/users/{user_id}/suspend", Access.ADMIN)
async def suspend_user(call: Call, user_id: str) -> User:
    """Shut a user out at once, ending their sockets and keys. Their positions stay open."""
    _refuse_self(call, user_id)
    await call.announce_ended(await profiles.suspend(call.stores, call.commits, user_id))
    return await users.read_user(call.postgres, user_id)


@routes.post("/api/admin/users/{user_id}/unsuspend", Access.ADMIN)
async def unsuspend_user(call: Call, user_id: str) -> User:
    """Let a suspended user back in."""
    await profiles.set_suspended(call.stores, call.commits, user_id, False)
    return await users.read_user(call.postgres, user_id)


@routes.post("/api/admin/users/{user_id}/approve", Access.ADMIN)
async def approve_user(call: Call, user_id: str) -> User:
    """Let in a newcomer who joined while `approve_joiners` was on, so that they can trade."""
    await profiles.approve(call.stores, call.commits, user_id)
    return await users.read_user(call.postgres, user_id)


@routes.put("/api/admin/users/{user_id}/role", Access.ADMIN)
async def set_role(call: Call, user_id: str, body: NewRole) -> User:
    """Make or unmake an admin. Unmaking one ends their feed keys, invites and reset links."""
    _refuse_self(call, user_id)
    async with call.transaction() as tx:
        ended = [] if body.role == "admin" else await admins.step_down(tx, user_id)
        await users.set_role(tx, user_id, body.role)
        await users.read_user(tx, user_id)
    await call.announce_ended(ended)
    if body.role == "admin":
        await profiles.approve(call.stores, call.commits, user_id)
    return await users.read_user(call.postgres, user_id)


@routes.patch("/api/admin/users/{user_id}", Access.ADMIN)
async def rename_user(call: Call, user_id: str, body: NewName) -> User:
    """Change a user's name, wherever it is shown."""
    async with call.transaction() as tx:
        await profiles.check_new_name(tx, user_id, body.name)
        await users.set_name(tx, user_id, body.name)
        return await users.read_user(tx, user_id)


@routes.delete("/api/admin/users/{user_id}", Access.ADMIN)
async def delete_user(call: Call, user_id: str) -> Done:
    """Delete a user's account, for good. Its ledger stays, without their name."""
    _refuse_self(call, user_id)
    return await delete_account(call, user_id)


@routes.put("/api/admin/districts", Access.ADMIN)
async def replace_districts(call: Call, body: Districts) -> Districts:
    """Replace the districts. Users of one that is gone are left with none."""
    async with call.transaction() as tx:
        await districts.store_districts(tx, body.districts)
    await profiles.leave_lost_districts(call.stores, call.commits)
    return await list_districts(call)


@routes.get("/api/admin/log", Access.ADMIN)
async def read_admin_log(call: Call, query: Page) -> AdminLog:
    """Who changed what, newest first."""
    before = query.after or None
    found = await admin_log.read_log(call.postgres, before=before, limit=query.limit + 1)
    page = found[: query.limit]
    return AdminLog(page, page[-1].id if len(found) > query.limit else None)


def _refuse_self(call: Call, user_id: str) -> None:
    if user_id == call.user_id:
        raise Refusal("forbidden", "An admin cannot do that to their own account.")
