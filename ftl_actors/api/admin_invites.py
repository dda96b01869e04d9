"""The links that an admin hands out: invites, and password resets."""

from typing import Annotated

import segno
import trio
from msgspec import Meta, Struct
from msgspec.structs import asdict

from ftl_actors.api.paging import Whole
from ftl_actors.api.routing import Access, Call, Done, Routes
from ftl_actors.auth import invites, resets, users

routes = Routes("Admin: invites")


class NewInvite(Struct, rename="camel", forbid_unknown_fields=True):
    max_uses: Annotated[int, Meta(ge=1, le=1_000_000)] = invites.DEFAULT_USES
    expires_at: Whole | None = None


class InviteLink(invites.Invite, kw_only=True):
    url: str


class InviteLinks(Struct):
    invites: list[InviteLink]


class QrCode(Struct):
    #: An SVG, as a `data:` URL.
    image: str


@routes.post("/api/admin/invites", Access.ADMIN)
async def create_invite(call: Call, body: NewInvite) -> InviteLink:
    """Make a link by which fans can join."""
    async with call.transaction() as tx:
        return _linked(call, await invites.invite_fans(tx, body.max_uses, body.expires_at))


@routes.get("/api/admin/invites", Access.ADMIN)
async def list_invites(call: Call) -> InviteLinks:
    """The newest 100 invites that can still be used."""
    return InviteLinks([_linked(call, each) for each in await invites.read_good(call.postgres)])


@routes.get("/api/admin/invites/{invite_id}/qr", Access.ADMIN)
async def draw_invite(call: Call, invite_id: str) -> QrCode:
    """An invite's link as a QR code."""
    url = (await invites.read(call.postgres, invite_id)).link(call.public_url)
    code = await trio.to_thread.run_sync(segno.make_qr, url, "M")
    return QrCode(code.svg_data_uri(scale=8, light="white"))


@routes.delete("/api/admin/invites/{invite_id}", Access.ADMIN)
async def withdraw_invite(call: Call, invite_id: str) -> Done:
    """Stop an invite from working. Those who have joined by it stay."""
    async with call.transaction() as tx:
        await invites.withdraw(tx, invite_id)
    return Done()


@routes.post("/api/admin/users/{user_id}/reset-link", Access.ADMIN)
async def issue_reset_link(call: Call, user_id: str) -> resets.ResetLink:
    """A link by which a user can choose a new password. It replaces any earlier one."""
    async with call.transaction() as tx:
        return await resets.issue(tx, await users.read_user(tx, user_id), call.public_url)


def _linked(call: Call, invite: invites.Invite) -> InviteLink:
    return InviteLink(**asdict(invite), url=invite.link(call.public_url))
