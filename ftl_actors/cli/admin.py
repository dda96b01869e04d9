"""`ftl admin`."""

from functools import partial
from typing import Annotated

import typer

from ftl_actors.auth import admin_log, users
from ftl_actors.cli.connect import run_on_stores
from ftl_actors.refusals import UsageError
from ftl_actors.store.stores import Stores


def grant(
    email: Annotated[str, typer.Argument(help="The address that they sign in with, or their id.")],
) -> None:
    """Make an admin of someone who has signed in."""
    user = run_on_stores(partial(_grant, email.strip()))
    typer.echo(f"{user.name} ({user.email or user.id}) is an admin.")


async def _grant(email: str, stores: Stores) -> users.User:
    async with stores.postgres.transaction() as tx:
        match await users.users_known_as(tx, email):
            case [user]:
                await users.set_role(tx, user.id, "admin")
                await admin_log.record(tx, None, "grant_admin", user.id, {"email": user.email})
                return user
            case []:
                raise UsageError(
                    f"nobody has signed in as {email}; sign in once, then run this again"
                )
            case several:
                ids = ", ".join(user.id for user in several)
                raise UsageError(f"several accounts have the address {email}; give one id of {ids}")
