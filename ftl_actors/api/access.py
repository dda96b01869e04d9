"""Who may call a route."""

import re
from enum import Enum
from typing import get_args

from quart import Request

from ftl_actors.api.call import Call
from ftl_actors.api.lanes import Lane
from ftl_actors.auth import users
from ftl_actors.auth.keyring import check_scope
from ftl_actors.auth.tokens import KeyScope
from ftl_actors.lua import accounts
from ftl_actors.refusals import Refusal
from ftl_actors.trading import wallets
from ftl_actors.words import t

_PROXY_HEADER = re.compile(r"forwarded|via|x-(forwarded|original)-.*|.*-(ip|proto)", re.IGNORECASE)
_LOOPBACK = re.compile(r"(https?://)?(localhost|127(\.\d+){3}|\[::1\])(:\d+)?(/.*)?")


class Access(Enum):
    OPEN = "open"
    #: As OPEN, or as READ while the game is private.
    SPECTATOR = "spectator"
    #: A user. Any of their keys will do for a GET, and none for another method.
    USER = "user"
    #: A user or any of their keys, for a POST that changes nothing.
    READ = "read"
    #: A user, and never a key: the account's own affairs.
    OWNER = "owner"
    #: A user or a trade key. The script checks the rate limit and suspension, to save a round trip.
    ORDER = "order"
    #: An admin, and never a key.
    ADMIN = "admin"
    #: An admin, a scorer or a feed key.
    FEED = "feed"
    #: An admin or an admin's feed key: prices and trading, outside the running of a match.
    MARKET = "market"

    @property
    def audience(self) -> str:
        if self in (Access.ADMIN, Access.FEED, Access.MARKET):
            return "admin"
        return "open" if self in (Access.OPEN, Access.SPECTATOR) else "user"

    def key_scopes(self, method: str) -> tuple[KeyScope, ...]:
        """The kinds of API key that may call such a route."""
        if self in (Access.OPEN, Access.SPECTATOR, Access.READ) or (
            self is Access.USER and method in ("GET", "HEAD")
        ):
            return get_args(KeyScope)
        if self is Access.ORDER:
            return ("trade",)
        return ("feed",) if self in (Access.FEED, Access.MARKET) else ()


async def admit(call: Call, access: Access, *, during_maintenance: bool) -> None:
    """Return if the caller may go on, and otherwise raise the refusal that says why not."""
    if access is Access.SPECTATOR:
        access = Access.READ if call.config.settings.private_game else Access.OPEN
    if key := await call.find_key():
        check_scope(key, access.key_scopes(call.request.method))
    if access.audience == "admin":
        return await _admit_admin(call, access)
    if call.config.flags.closed and not during_maintenance and not _passes_closure(call, access):
        is_coming = call.config.flags.coming_soon
        message = t("The game hasn’t opened yet.") if is_coming else None
        raise Refusal("maintenance", message, comingSoon=is_coming)
    if access is Access.OPEN:
        return _count_open_request(call)
    user_id = call.user_id
    if access is not Access.ORDER:
        await _count_request(call, user_id)
    elif key:
        await call.backend.keyring.admit_order(key)
    return None


def shows_a_proxy(request: Request) -> bool:
    """Whether a request that came from this machine bears any sign of having been passed on."""
    headers = request.headers
    places = (headers.get(name, "localhost") for name in ("host", "origin", "referer"))
    return (
        # Left to its defaults, nginx adds no header, but speaks HTTP/1.0.
        request.http_version == "1.0"
        or any(_PROXY_HEADER.fullmatch(name) for name, _ in headers)
        or not all(map(_LOOPBACK.fullmatch, places))
    )


def _count_open_request(call: Call) -> None:
    """Those who are signed in are counted apart from their address, which a stadium may share."""
    # A load balancer that was refused its probe would take a healthy server out of use.
    if call.lane is not Lane.PROBE:
        caller = call.identity_if_any
        call.backend.count_in_process(caller.user_id if caller else call.subscriber)


async def _admit_admin(call: Call, access: Access) -> None:
    identity = call.identity
    if not identity.runs_matches:
        await _count_request(call, identity.user_id)
    # The role is read from Postgres, not the token, so that a change takes effect at once.
    role = await users.active_role(call.postgres, identity.user_id)
    call.is_admin = role == "admin" and identity.scope is None
    call.is_scorer = role == "scorer"
    allowed = {Access.FEED: ("admin", "scorer"), Access.MARKET: ("admin",)}
    if role not in allowed.get(access, ()):
        call.require_admin()


async def _count_request(call: Call, user_id: str) -> None:
    await wallets.with_wallet(call.stores, user_id, lambda: accounts.admit(call.redis, user_id))


def _passes_closure(call: Call, access: Access) -> bool:
    """A scorer comes in as a feed key does: to run matches, and not to trade."""
    if "authorization" not in call.request.headers:
        return False
    return call.identity.is_admin if access is Access.ORDER else call.identity.runs_matches
