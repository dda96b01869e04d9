"""Signing in and out."""

from ipaddress import ip_address, ip_network
from typing import Annotated

import trio
from msgspec import Meta, Struct
from werkzeug.http import dump_cookie

from ftl_actors.api.routing import Access, Call, Done, Routes
from ftl_actors.auth import logins, sign_up
from ftl_actors.auth.tokens import ACCESS_SECONDS
from ftl_actors.auth.users import User, UserRole
from ftl_actors.lua import accounts
from ftl_actors.refusals import Refusal
from ftl_actors.rules.names import Name

COOKIE = "ftl_refresh"

# Open during maintenance, or no admin could sign in to end it.
routes = Routes("Sign-in", during_maintenance=True)
development_routes = Routes("Development", during_maintenance=True)

Code = Annotated[str, Meta(max_length=64)]


class SignUpFields(Struct, kw_only=True, rename="camel"):
    """The district and the referral code are used only at a user's first sign-in."""

    district_id: Code | None = None
    referral_code: Code | None = None


class GoogleSignIn(SignUpFields, kw_only=True):
    id_token: str


class DevSignIn(SignUpFields, kw_only=True):
    name: Name
    role: UserRole | None = None


class Crowd(Struct):
    count: Annotated[int, Meta(ge=1, le=1_000)]


class Login(Struct, rename="camel"):
    """Without `refreshToken`, the token is read from the cookie."""

    refresh_token: str | None = None


class Session(Struct, rename="camel"):
    access_token: str
    refresh_token: str
    #: Seconds for which the access token is good.
    expires_in: int
    user: User


class Sessions(Struct):
    users: list[Session]


@routes.post("/api/auth/google", Access.OPEN)
async def sign_in_with_google(call: Call, body: GoogleSignIn) -> Session:
    """Sign in with a Google ID token. The first time makes an account and its wallet."""
    if call.backend.google is None:
        raise Refusal("not_found", "Google sign-in is not configured.")
    await _count_attempt(call)
    account = await call.backend.google.verify(body.id_token)
    user = await sign_up.google_user(
        call.stores, call.config, account, body.district_id, body.referral_code
    )
    return await _start_session(call, user)


@routes.post("/api/auth/refresh", Access.OPEN)
async def refresh(call: Call, body: Login) -> Session:
    """Swap a refresh token for a new pair. Using one twice ends its login."""
    user, successor = await logins.rotate(call.postgres, _refresh_token(call, body))
    _set_cookie(call, successor, logins.LOGIN_SECONDS)
    return _session(call, user, successor)


@routes.post("/api/auth/logout", Access.OPEN)
async def sign_out(call: Call, body: Login) -> Done:
    """End a login."""
    await logins.end_login(call.postgres, _refresh_token(call, body))
    _set_cookie(call, "", 0)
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
        admins_allowed=call.backend.listens_on_loopback,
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
    [refresh_token] = await logins.start_logins(call.postgres, [user.id])
    _set_cookie(call, refresh_token, logins.LOGIN_SECONDS)
    return _session(call, user, refresh_token)


def _session(call: Call, user: User, refresh_token: str) -> Session:
    access_token = call.backend.tokens.issue_access(user.identity(logins.tag_of(refresh_token)))
    return Session(access_token, refresh_token, ACCESS_SECONDS, user)


def _refresh_token(call: Call, body: Login) -> str:
    # No other site can get here with the cookie: it is SameSite, and the edge checks Origin.
    return body.refresh_token or call.request.cookies.get(COOKIE, "")


def _set_cookie(call: Call, token: str, seconds: int) -> None:
    call.cookies_to_set.append(
        dump_cookie(
            COOKIE,
            token,
            max_age=seconds,
            path="/api/auth",
            secure=call.is_https,
            httponly=True,
            samesite="Strict",
        )
    )


async def _count_attempt(call: Call) -> None:
    address = ip_address(call.address)
    # An IPv6 subscriber can use any address of a /64, so they are counted as one.
    subscriber = ip_network((address, 64), strict=False) if address.version == 6 else address
    per_minute = call.config.settings.sign_ins_per_minute
    await accounts.admit_address(call.redis, str(subscriber), per_minute)


async def _count_remote_attempt(call: Call) -> None:
    """Loopback is not limited, so that tests and benchmarks can sign in many users."""
    if not ip_address(call.address).is_loopback:
        await _count_attempt(call)
