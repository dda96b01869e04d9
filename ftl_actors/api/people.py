"""A user's own profile."""

from typing import Annotated

from msgspec import UNSET, Meta, Struct, UnsetType
from msgspec.structs import asdict

from ftl_actors.api.routing import Access, Call, Routes
from ftl_actors.auth import users
from ftl_actors.community import levels
from ftl_actors.membership import districts, profiles
from ftl_actors.rules.names import Name, check_language

routes = Routes("People")


class ProfileChange(Struct, rename="camel"):
    """A field that is left out is not changed. A null district removes the user's district."""

    name: Name | UnsetType = UNSET
    district_id: Annotated[str, Meta(max_length=64)] | UnsetType | None = UNSET
    #: One of `languages` in `/api/config`, or null to follow the browser.
    language: str | UnsetType | None = UNSET
    #: The page sends this by itself.
    browser_language: str | UnsetType = UNSET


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
    """Change one's name, district or language."""
    if isinstance(body.language, str):
        check_language(body.language)
    if body.browser_language is not UNSET:
        check_language(body.browser_language, "browserLanguage")
    await profiles.change_profile(
        call.stores, call.commits, call.user_id, body.name, body.district_id
    )
    if body.language is not UNSET:
        await users.set_language(call.postgres, call.user_id, body.language)
    if body.browser_language is not UNSET:
        await users.set_browser_language(call.postgres, call.user_id, body.browser_language)
    return await read_profile(call)


@routes.get("/api/districts", Access.SPECTATOR)
async def list_districts(call: Call) -> Districts:
    """The districts that a user can play for."""
    return Districts(await districts.read_districts(call.postgres))
