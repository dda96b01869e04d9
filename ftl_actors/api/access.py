"""Who may call a route."""

from enum import Enum

from ftl_actors.api.call import Call
from ftl_actors.auth import users
from ftl_actors.lua import accounts
from ftl_actors.refusals import Refusal
from ftl_actors.trading import wallets


class Access(Enum):
    OPEN = "open"
    USER = "user"
    #: As USER, but the order's script checks the rate limit and suspension, to save a round trip.
    ORDER = "order"
    ADMIN = "admin"

    @property
    def audience(self) -> str:
        return "user" if self is Access.ORDER else self.value


async def admit(call: Call, access: Access, *, during_maintenance: bool) -> None:
    """Return if the caller may go on, and otherwise raise the refusal that says why not."""
    if access is Access.ADMIN:
        return await _admit_admin(call)
    if call.config.flags.closed and not during_maintenance and not _holds_admin_token(call):
        raise Refusal("maintenance", comingSoon=call.config.flags.coming_soon)
    if access is not Access.OPEN:
        user_id = call.user_id
        if access is Access.USER:
            await _count_request(call, user_id)
    return None


async def _admit_admin(call: Call) -> None:
    identity = call.identity
    if not identity.is_admin:
        await _count_request(call, identity.user_id)
    # The role is read from Postgres, not the token, so that a change takes effect at once.
    if not await users.is_active_admin(call.postgres, identity.user_id):
        raise Refusal("forbidden", "Only an admin may do that.")


async def _count_request(call: Call, user_id: str) -> None:
    await wallets.with_wallet(call.stores, user_id, lambda: accounts.admit(call.redis, user_id))


def _holds_admin_token(call: Call) -> bool:
    return "authorization" in call.request.headers and call.identity.is_admin
