"""What an admin can do to users and districts, and the log of all that admins did."""

from typing import Annotated, Literal

from msgspec import Meta, Struct

from ftl_actors.api.own_account import delete_account
from ftl_actors.api.paging import Listed, ListQuery
from ftl_actors.api.people import Districts, list_districts
from ftl_actors.api.routing import Access, Call, Done, Routes
from ftl_actors.auth import admins, log_reading, users
from ftl_actors.auth.users import User, UserRole
from ftl_actors.membership import districts, profiles
from ftl_actors.refusals import Refusal
from ftl_actors.rules.names import Name

routes = Routes("Admin: people")


class UsersQuery(ListQuery, kw_only=True):
    sort: Literal["name", "-name", "joined", "-joined"] = "name"
    suspended: bool | None = None
    approved: Annotated[bool, Meta(description="False for those who wait")] | None = None
    role: UserRole | None = None


class Users(Listed):
    users: list[User]


class DistrictsQuery(ListQuery, kw_only=True):
    sort: Literal["name", "-name", "fans", "-fans"] = "name"


class CountedDistricts(Listed):
    districts: list[districts.CountedDistrict]


class NewRole(Struct):
    role: UserRole


class NewName(Struct, forbid_unknown_fields=True):
    name: Name


class LogQuery(ListQuery, kw_only=True):
    sort: Literal["time", "-time"] = "-time"
    about: Annotated[str, Meta(description="The id of a user, player or match")] | None = None


class AdminLog(Struct):
    entries: list[log_reading.AdminAction]
    next: int | None
    total: int


@routes.get("/api/admin/users", Access.ADMIN)
async def list_users(call: Call, query: UsersQuery) -> Users:
    """Find users by name, username or address."""
    found = await users.LIST.read(call.postgres, query, query.suspended, query.approved, query.role)
    return Users(found.rows, next=found.next, total=found.total)


@routes.post("/api/admin/users/{user_id}/suspend", Access.ADMIN)
async def suspend_user(call: Call, user_id: str) -> User:
    """Shut a user out at once, ending their sockets and keys. Their positions stay open."""
    _refuse_self(call, user_id)
    await admins.protect_owner(call.postgres, call.user_id, user_id)
    await call.announce_ended(await profiles.suspend(call.stores, call.commits, user_id))
    return await users.read_user(call.postgres, user_id)


@routes.post("/api/admin/users/{user_id}/unsuspend", Access.ADMIN)
async def unsuspend_user(call: Call, user_id: str) -> User:
    """Let a suspended user back in."""
    await admins.protect_owner(call.postgres, call.user_id, user_id)
    await profiles.set_suspended(call.stores, call.commits, user_id, False)
    return await users.read_user(call.postgres, user_id)


@routes.post("/api/admin/users/{user_id}/approve", Access.ADMIN)
async def approve_user(call: Call, user_id: str) -> User:
    """Let in a newcomer who joined while `approve_joiners` was on, so that they can trade."""
    await profiles.approve(call.stores, call.commits, user_id)
    return await users.read_user(call.postgres, user_id)


@routes.put("/api/admin/users/{user_id}/role", Access.ADMIN)
async def set_role(call: Call, user_id: str, body: NewRole) -> User:
    """Make a user an admin, a scorer or a fan. Any step down ends all that they issued."""
    _refuse_self(call, user_id)
    await admins.protect_owner(call.postgres, call.user_id, user_id, promoting=body.role == "admin")
    old_role = (await users.read_user(call.postgres, user_id)).role
    await call.note(oldRole=old_role)
    keeps_all = body.role == "admin" or (body.role == "scorer" and old_role != "admin")
    async with call.transaction() as tx:
        ended = [] if keeps_all else await admins.step_down(tx, user_id)
        await users.set_role(tx, user_id, body.role)
        await users.read_user(tx, user_id)
    await call.announce_ended(ended)
    if body.role != "user":
        await profiles.approve(call.stores, call.commits, user_id)
    return await users.read_user(call.postgres, user_id)


@routes.patch("/api/admin/users/{user_id}", Access.ADMIN)
async def rename_user(call: Call, user_id: str, body: NewName) -> User:
    """Change a user's name, wherever it is shown."""
    await call.note(oldName=(await users.read_user(call.postgres, user_id)).name)
    async with call.transaction() as tx:
        await profiles.check_new_name(tx, user_id, body.name)
        await users.set_name(tx, user_id, body.name)
        return await users.read_user(tx, user_id)


@routes.delete("/api/admin/users/{user_id}", Access.ADMIN)
async def delete_user(call: Call, user_id: str) -> Done:
    """Delete a user's account, for good. Its ledger stays, without their name."""
    _refuse_self(call, user_id)
    await admins.protect_owner(call.postgres, call.user_id, user_id)
    return await delete_account(call, user_id)


@routes.get("/api/admin/districts", Access.ADMIN)
async def list_counted_districts(call: Call, query: DistrictsQuery) -> CountedDistricts:
    """Find districts, each with the number of its fans."""
    found = await districts.LIST.read(call.postgres, query)
    return CountedDistricts(found.rows, next=found.next, total=found.total)


@routes.put("/api/admin/districts", Access.ADMIN)
async def replace_districts(call: Call, body: Districts) -> Districts:
    """Replace the districts. Users of one that is gone are left with none."""
    async with call.transaction() as tx:
        await districts.store_districts(tx, body.districts)
    await profiles.leave_lost_districts(call.stores, call.commits)
    return await list_districts(call)


@routes.get("/api/admin/log", Access.ADMIN)
async def read_admin_log(call: Call, query: LogQuery) -> AdminLog:
    """Who did what to whom, newest first."""
    found = await log_reading.read_log(
        call.postgres, query, query.about, call.config.settings.time_zone, call.language
    )
    return AdminLog(found.rows, int(found.next) if found.next else None, found.total)


def _refuse_self(call: Call, user_id: str) -> None:
    if user_id == call.user_id:
        raise Refusal("forbidden", "An admin cannot do that to their own account.")
