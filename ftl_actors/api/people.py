"""A user's own profile."""

from typing import Annotated

from msgspec import UNSET, Meta, Struct, UnsetType
from msgspec.structs import asdict

from ftl_actors.api.routing import Access, Call, Routes
from ftl_actors.auth import districts, profiles, users
from ftl_actors.community import levels
from ftl_actors.rules.names import Name

routes = Routes("People")


class ProfileChange(Struct, rename="camel"):
    """A field that is left out is not changed. A null district removes the user's district."""

    name: Name | UnsetType = UNSET
    district_id: Annotated[str, Meta(max_length=64)] | UnsetType | None = UNSET


class Profile(users.User, kw_only=True):
    xp: int
    level: int
    #: The XP at which this level began, and at which the next does.
    level_xp: int
    next_level_xp: int


class Districts(Struct):
    districts: Annotated[list[districts.District], Meta(max_length=districts.MAX_DISTRICTS)]


@routes.get("/api/me", Access.USER)
async def read_profile(call: Call) -> Profile:
    """The signed-in user."""
    user = await users.read_user(call.postgres, call.user_id)
    progress = await levels.read_level(call.postgres, user.id)
    return Profile(**asdict(user), **asdict(progress))


@routes.patch("/api/me", Access.USER)
async def change_profile(call: Call, body: ProfileChange) -> Profile:
    """Change one's name or district."""
    await profiles.change_profile(
        call.stores, call.commits, call.user_id, body.name, body.district_id
    )
    return await read_profile(call)


@routes.get("/api/districts", Access.SPECTATOR)
async def list_districts(call: Call) -> Districts:
    """The districts that a user can play for."""
    return Districts(await districts.read_districts(call.postgres))
