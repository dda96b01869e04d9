"""What a user can do to their own account: its password, its logins, its data, and its end."""

from msgspec import Struct

from ftl_actors.api.routing import Access, Call, Done, Routes
from ftl_actors.auth import credentials, logins, users
from ftl_actors.auth.passwords import Password
from ftl_actors.lua import accounts
from ftl_actors.membership import deletion, export
from ftl_actors.refusals import Refusal

EXPORTS_PER_MINUTE = 5

routes = Routes("Your account")


class PasswordChange(Struct, rename="camel"):
    password: Password
    new_password: Password


class Confirmation(Struct):
    """An account that has a password must give it."""

    password: Password = ""


class Logins(Struct):
    logins: list[logins.LoginView]


@routes.post("/api/me/password", Access.OWNER)
async def change_password(call: Call, body: PasswordChange) -> Done:
    """Change your password. Your other logins end."""
    hasher, old, new = call.backend.hasher, body.password, body.new_password
    ended = await credentials.change(call.postgres, hasher, call.guesses, call.identity, old, new)
    await call.announce_ended(ended)
    return Done()


@routes.get("/api/me/logins", Access.OWNER)
async def list_logins(call: Call) -> Logins:
    """Where you are signed in, the most recently used first."""
    return Logins(await logins.read_logins(call.postgres, call.identity))


@routes.delete("/api/me/logins", Access.OWNER)
async def end_other_logins(call: Call) -> Done:
    """Sign out everywhere but here."""
    caller = call.identity
    await call.announce_ended(
        await logins.end_all(call.postgres, caller.user_id, keep=caller.login)
    )
    return Done()


@routes.delete("/api/me/logins/{login_id}", Access.OWNER)
async def end_login(call: Call, login_id: str) -> Done:
    """End one of your logins. Its tokens stop working, and its sockets close."""
    if not (ended := await logins.end_tagged(call.postgres, call.user_id, login_id)):
        raise Refusal("not_found", "You have no such login.")
    await call.announce_ended(ended)
    return Done()


@routes.get("/api/me/export", Access.OWNER)
async def export_account(call: Call) -> export.Export:
    """All that is stored about you."""
    await accounts.admit_export(call.redis, call.user_id, EXPORTS_PER_MINUTE)
    return await export.export(call.postgres, call.user_id)


@routes.delete("/api/me", Access.OWNER)
async def delete_own_account(call: Call, body: Confirmation) -> Done:
    """Delete your account, for good. Its ledger stays, without your name."""
    user = await users.read_user(call.postgres, call.user_id)
    await credentials.confirm(call.postgres, call.backend.hasher, call.guesses, user, body.password)
    return await delete_account(call, user.id)


async def delete_account(call: Call, user_id: str) -> Done:
    async with call.transaction() as tx:
        ended = await deletion.erase(tx, user_id)
    await call.announce_ended(ended)
    await deletion.retire_wallet(call.stores, call.commits, user_id)
    return Done()
