"""Private groups, their links and their members."""

from typing import Annotated

from msgspec import Meta, Struct
from msgspec.structs import asdict, replace

from ftl_actors.api.paging import Page
from ftl_actors.api.routing import Access, Call, Done, Routes
from ftl_actors.community import group_members, groups, referrals
from ftl_actors.rules.codes import MAX_TYPED_LENGTH
from ftl_actors.rules.names import Name

routes = Routes("Groups")


class NewGroup(Struct):
    name: Name


class GroupCode(Struct):
    code: Annotated[str, Meta(min_length=1, max_length=MAX_TYPED_LENGTH)]


class GroupLink(groups.Group, kw_only=True):
    #: It carries the group's code, and the caller's referral code.
    url: str
    #: Whether the code also lets a newcomer into the game.
    is_invite: bool


class GroupLinks(Struct):
    groups: list[GroupLink]


class GroupFound(Struct, rename="camel"):
    name: str
    members: int
    is_full: bool
    is_invite: bool


@routes.get("/api/groups", Access.USER)
async def list_groups(call: Call) -> GroupLinks:
    """The groups that you are in. An API key gets an empty `code` and `url`."""
    links = await _linked(call, (await groups.read(call.postgres, call.user_id)).groups)
    if call.identity.scope:
        # A code lets its holder into the group, and perhaps the game, after the key is revoked.
        links = [replace(link, code="", url="") for link in links]
    return GroupLinks(links)


@routes.post("/api/groups", Access.USER)
async def create_group(call: Call, body: NewGroup) -> GroupLink:
    """Make a private group, with you as its owner."""
    [group] = await _linked(call, [await groups.create(call.postgres, call.user_id, body.name)])
    return group


@routes.post("/api/groups/check", Access.OPEN)
async def check_group_code(call: Call, body: GroupCode) -> GroupFound:
    """Which group a code is for. This does not join it."""
    async with call.guesses.at_code(body.code):
        group = await groups.with_code(call.postgres, body.code)
    inviting = await groups.that_invite(call.postgres, call.config.settings, [group.id])
    return GroupFound(
        group.name, group.members, group.members >= groups.MAX_MEMBERS, bool(inviting)
    )


@routes.post("/api/groups/join", Access.USER)
async def join_group(call: Call, body: GroupCode) -> GroupLink:
    """Join the group that has this code."""
    [group] = await _linked(call, [await groups.join(call.postgres, call.user_id, body.code)])
    return group


@routes.post("/api/groups/{group_id}/leave", Access.USER)
async def leave_group(call: Call, group_id: str) -> Done:
    """Leave a group. If it is yours, it passes to its earliest member. It ends with its last."""
    await groups.leave(call.postgres, call.user_id, group_id)
    return Done()


@routes.post("/api/groups/{group_id}/code", Access.USER)
async def replace_group_code(call: Call, group_id: str) -> GroupLink:
    """For the owner: give the group a new code and link. The old ones stop working."""
    [group] = await _linked(
        call, [await groups.replace_code(call.postgres, call.user_id, group_id)]
    )
    return group


@routes.get("/api/groups/{group_id}/members", Access.USER)
async def list_members(call: Call, group_id: str, query: Page) -> group_members.Members:
    """The members of a group that you are in, in the order of joining."""
    return await group_members.read(call.postgres, call.user_id, group_id, query.after, query.limit)


@routes.get("/api/groups/{group_id}/members/{user_id}", Access.USER)
async def read_member(call: Call, group_id: str, user_id: str) -> group_members.MemberProfile:
    """The profile of a fellow member."""
    return await group_members.profile(call.postgres, call.user_id, group_id, user_id)


@routes.get("/api/groups/{group_id}/members/{user_id}/trades", Access.USER)
async def list_member_trades(
    call: Call, group_id: str, user_id: str, query: Page
) -> group_members.ClosedTrades:
    """A fellow member's closed trades, the latest to end first."""
    return await group_members.closed_trades(
        call.postgres, call.user_id, group_id, user_id, query.after, query.limit
    )


@routes.delete("/api/groups/{group_id}/members/{user_id}", Access.USER)
async def remove_member(call: Call, group_id: str, user_id: str) -> Done:
    """For the owner: remove a member. The group's present code will not let them back in."""
    await groups.remove(call.postgres, call.user_id, group_id, user_id)
    return Done()


async def _linked(call: Call, found: list[groups.Group]) -> list[GroupLink]:
    if not found:
        return []
    ids = [group.id for group in found]
    inviting = await groups.that_invite(call.postgres, call.config.settings, ids)
    page = f"{call.public_url}/?invite={await referrals.code_of(call.postgres, call.user_id)}"
    return [
        GroupLink(**asdict(group), url=f"{page}#/join/{group.code}", is_invite=group.id in inviting)
        for group in found
    ]
