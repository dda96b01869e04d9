"""Signing in and out."""

import secrets
from ipaddress import ip_address
from typing import Annotated

import trio
from msgspec import Meta, Struct
from werkzeug.http import dump_cookie

from ftl_actors.api.access import shows_a_proxy
from ftl_actors.api.routing import Access, Call, Done, Routes
from ftl_actors.auth import credentials, invites, logins, resets
from ftl_actors.auth.oidc import OpenIdProvider
from ftl_actors.auth.passwords import Password, Username
from ftl_actors.auth.tokens import ACCESS_SECONDS
from ftl_actors.auth.users import User, UserRole
from ftl_actors.community import referrals
from ftl_actors.lua import accounts
from ftl_actors.membership import sign_up
from ftl_actors.membership.sign_up import Arrival, Code, Registration
from ftl_actors.refusals import Refusal
from ftl_actors.rules.names import Name

COOKIE = "ftl_refresh"
OIDC_COOKIE = "ftl_oidc"
OIDC_SECONDS = 15 * 60

# Open during maintenance, or no admin could sign in to end it.
routes = Routes("Sign-in", during_maintenance=True)
development_routes = Routes("Development", during_maintenance=True)


class PasswordSignIn(Struct):
    username: Username
    password: Password


class LinkCode(Struct):
    code: Code


class InviteFound(Struct):
    #: What it makes of a newcomer. Null unless it is an invite that can be used.
    role: UserRole | None
    #: Whether it is a fan's referral code, which lets nobody in.
    referral: bool


class ResetFound(Struct):
    username: str


class NewPassword(LinkCode):
    password: Password


class GoogleSignIn(Arrival, kw_only=True):
    id_token: str


class ProviderPage(Struct):
    url: str


class ProviderReturn(Arrival, kw_only=True):
    """`code` and `state` are from the address to which the provider sent the browser back."""

    code: str
    state: str


class DevSignIn(Struct, kw_only=True, rename="camel"):
    name: Name
    role: UserRole | None = None
    district_id: Code | None = None
    referral_code: Code | None = None


class Crowd(Struct):
    count: Annotated[int, Meta(ge=1, le=1_000)]


class Login(Struct, rename="camel"):
    """Without `refreshToken`, the token is read from the cookie."""

    refresh_token: str | None = None


class Refresh(Login):
    """Without `refreshToken`, the token is read from the cookie."""

    #: False leaves it out of the reply, which is much cheaper for one who only wants a socket.
    access_token: bool = True


class Session(Struct, rename="camel"):
    #: Null only if a refresh asked for none.
    access_token: str | None
    refresh_token: str
    #: Seconds for which the access token is good.
    expires_in: int
    user: User
    #: Opens a socket, for 15 minutes.
    socket_url: str


class Sessions(Struct):
    users: list[Session]


@routes.post("/api/auth/register", Access.OPEN)
async def register(call: Call, body: Registration) -> Session:
    """Join with a username and a password. It needs an invite, unless `open_sign_up` is on."""
    user = await sign_up.register(call.stores, call.config, call.backend.hasher, call.guesses, body)
    return await _start_session(call, user)


@routes.post("/api/auth/password", Access.OPEN)
async def sign_in_with_password(call: Call, body: PasswordSignIn) -> Session:
    """Sign in with a username and a password."""
    user = await credentials.user_with_password(
        call.postgres, call.backend.hasher, call.guesses, body.username, body.password
    )
    return await _start_session(call, user)


@routes.post("/api/auth/invite/check", Access.OPEN)
async def check_invite(call: Call, body: LinkCode) -> InviteFound:
    """What the code of an `?invite=` link is. This does not use it up."""
    await call.guesses.refuse_if_too_many()
    role = await invites.role_given_by(call.postgres, body.code)
    is_referral = role is None and await referrals.is_code(call.postgres, body.code)
    if not (role or is_referral):
        await call.guesses.count_wrong_code(body.code)
    return InviteFound(role, is_referral)


@routes.post("/api/auth/reset/check", Access.OPEN)
async def check_reset_link(call: Call, body: LinkCode) -> ResetFound:
    """Whose password a reset link would replace. This does not use it up."""
    async with call.guesses.at_code(body.code):
        return ResetFound((await resets.owner(call.postgres, body.code)).username or "")


@routes.post("/api/auth/reset", Access.OPEN)
async def reset_password(call: Call, body: NewPassword) -> Session:
    """Choose a new password by a reset link, and sign in. Every other login and key ends."""
    user, ended = await credentials.reset(
        call.postgres, call.backend.hasher, call.guesses, body.code, body.password
    )
    await call.announce_ended(ended)
    return await _start_session(call, user)


@routes.post("/api/auth/google", Access.OPEN)
async def sign_in_with_google(call: Call, body: GoogleSignIn) -> Session:
    """Sign in with a Google ID token. The first time makes an account and its wallet."""
    if call.backend.google is None:
        raise Refusal("not_found", "Google sign-in is not configured.")
    async with call.guesses.at_code(body.id_token):
        account = await call.backend.google.verify(body.id_token)
    user = await sign_up.provider_user(call.stores, call.config, call.guesses, account, body)
    return await _start_session(call, user)


@routes.post("/api/auth/oidc/start", Access.OPEN)
async def start_oidc_sign_in(call: Call) -> ProviderPage:
    """Where to send the browser. The OpenID Connect provider will send it back to `/`."""
    secret = secrets.token_urlsafe(32)
    url = await _provider(call).authorization_url(secret, f"{call.base_url}/")
    _set_cookie(call, OIDC_COOKIE, secret, OIDC_SECONDS)
    return ProviderPage(url)


@routes.post("/api/auth/oidc", Access.OPEN)
async def sign_in_with_oidc(call: Call, body: ProviderReturn) -> Session:
    """Finish a sign-in in the browser that started it. The first time makes an account."""
    provider, secret = _provider(call), call.request.cookies.get(OIDC_COOKIE, "")
    # Each try costs the provider a request, so a repeat of one code counts as a new guess.
    async with call.guesses.at_code(secrets.token_hex()):
        account = await provider.account(secret, f"{call.base_url}/", body.code, body.state)
    user = await sign_up.provider_user(call.stores, call.config, call.guesses, account, body)
    _set_cookie(call, OIDC_COOKIE, "", 0)
    return await _start_session(call, user)


@routes.post("/api/auth/refresh", Access.OPEN)
async def refresh(call: Call, body: Refresh) -> Session:
    """Swap a refresh token for a new pair. Using it again, unless at once, ends its login."""
    token = _refresh_token(call, body)
    if not (rotated := await logins.rotate(call.postgres, token)):
        await call.announce_ended(await logins.end_login(call.postgres, token))
        raise Refusal("unauthorized", "This login has ended. Sign in again.")
    user, successor = rotated
    _set_cookie(call, COOKIE, successor, logins.LOGIN_SECONDS)
    return _session(call, user, successor, with_access=body.access_token)


@routes.post("/api/auth/logout", Access.OPEN)
async def sign_out(call: Call, body: Login) -> Done:
    """End the refresh token's login, or else the access token's. Its sockets close."""
    if token := _refresh_token(call, body):
        await call.announce_ended(await logins.end_login(call.postgres, token))
    elif caller := call.identity_if_any:
        await call.announce_ended(
            await logins.end_tagged(call.postgres, caller.user_id, caller.login)
        )
    _set_cookie(call, COOKIE, "", 0)
    return Done()


@development_routes.post("/api/auth/dev", Access.OPEN)
async def sign_in_by_name(call: Call, body: DevSignIn) -> Session:
    """Sign in with just a name. The same name is the same user."""
    await _count_remote_attempt(call)
    user = await sign_up.development_user(
        call.stores,
        call.config,
        body.name,
        body.district_id,
        body.referral_code,
        role=body.role,
        admins_allowed=call.backend.listens_on_loopback and not shows_a_proxy(call.request),
    )
    return await _start_session(call, user)


@development_routes.post("/api/auth/dev/batch", Access.OPEN)
async def sign_up_crowd(call: Call, body: Crowd) -> Sessions:
    """Make many new users at once."""
    await _count_remote_attempt(call)
    users = await sign_up.development_crowd(call.stores, call.config, body.count)
    tokens = await logins.start_logins(call.postgres, [user.id for user in users])
    # A thousand RSA signatures would hold up every other request for a second.
    return await trio.to_thread.run_sync(
        lambda: Sessions([_session(call, *each) for each in zip(users, tokens, strict=True)])
    )


async def _start_session(call: Call, user: User) -> Session:
    user.refuse_if_suspended()
    user_agent = call.request.headers.get("user-agent")
    refresh_token = await logins.start_login(call.postgres, user.id, user_agent)
    _set_cookie(call, COOKIE, refresh_token, logins.LOGIN_SECONDS)
    return _session(call, user, refresh_token)


def _session(call: Call, user: User, refresh_token: str, *, with_access: bool = True) -> Session:
    tokens, identity = call.backend.tokens, user.identity(logins.tag_of(refresh_token))
    access_token = tokens.issue_access(identity) if with_access else None
    socket_url = f"{call.socket_url}?rejoin={tokens.issue_rejoin(identity)}"
    return Session(access_token, refresh_token, ACCESS_SECONDS, user, socket_url)


def _provider(call: Call) -> OpenIdProvider:
    if call.backend.oidc is None:
        raise Refusal("not_found", "No OpenID Connect provider is configured.")
    return call.backend.oidc


def _refresh_token(call: Call, body: Login) -> str:
    # No other site can get here with the cookie: it is SameSite, and the edge checks Origin.
    return body.refresh_token or call.request.cookies.get(COOKIE, "")


def _set_cookie(call: Call, name: str, value: str, seconds: int) -> None:
    call.cookies_to_set.append(
        dump_cookie(
            name,
            value,
            max_age=seconds,
            path="/api/auth",
            secure=call.is_https,
            httponly=True,
            samesite="Strict",
        )
    )


async def _count_remote_attempt(call: Call) -> None:
    """Loopback is not limited, so that tests and benchmarks can sign in many users."""
    if not ip_address(call.address).is_loopback:
        per_minute = call.config.settings.sign_ins_per_minute
        await accounts.admit_address(call.redis, call.subscriber, per_minute)
