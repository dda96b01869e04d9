"""Changes to a user that the scripts must see. Each returns once it is committed."""

from functools import partial

import trio
from msgspec import UNSET, UnsetType

from ftl_actors.auth import admins, api_keys, lookalikes, users
from ftl_actors.auth.ended_logins import Ended
from ftl_actors.lua import accounts
from ftl_actors.membership import districts
from ftl_actors.replica.commits import Commits
from ftl_actors.rules.names import check_name
from ftl_actors.store.postgres import Queries
from ftl_actors.store.stores import Stores
from ftl_actors.trading.wallets import with_wallet

MOVED_AT_ONCE = 200


async def change_profile(
    stores: Stores,
    commits: Commits,
    user_id: str,
    name: str | UnsetType,
    district_id: str | UnsetType | None,
) -> None:
    """Change all the given fields, or none if one is refused. None removes the district."""
    if name is not UNSET:
        await check_new_name(stores.postgres, user_id, name)
    if district_id is not UNSET:
        await districts.check_district(stores.postgres, district_id)
        await update_wallet(stores, commits, user_id, district_id=district_id or "")
    if name is not UNSET:
        await users.set_name(stores.postgres, user_id, name)


async def check_new_name(db: Queries, user_id: str, name: str) -> None:
    check_name(name)
    user = await users.read_user(db, user_id)
    if user.role != "admin" and name != user.name:
        await lookalikes.refuse_admins_name(db, name)


async def set_suspended(stores: Stores, commits: Commits, user_id: str, suspended: bool) -> None:
    """A suspended user's requests are refused and their sockets closed. Positions stay open."""
    await users.read_user(stores.postgres, user_id)
    await update_wallet(stores, commits, user_id, suspended=suspended)


async def suspend(stores: Stores, commits: Commits, user_id: str) -> list[Ended]:
    """Also ends their keys and, for an admin, all that they issued."""
    if (await users.read_user(stores.postgres, user_id)).role != "admin":
        await set_suspended(stores, commits, user_id, True)
        return await api_keys.end_all(stores.postgres, user_id)
    async with stores.postgres.transaction() as tx:
        ended = await admins.step_down(tx, user_id)
        await update_wallet(stores, commits, user_id, suspended=True)
        return ended + await api_keys.end_all(tx, user_id)


async def approve(stores: Stores, commits: Commits, user_id: str) -> None:
    if not (await users.read_user(stores.postgres, user_id)).approved:
        await update_wallet(stores, commits, user_id, approved=True)


async def leave_lost_districts(stores: Stores, commits: Commits) -> None:
    """Users of a district that is gone are left with none. Safe to repeat after a failure."""
    homeless = await districts.users_of_lost_districts(stores.postgres)
    for start in range(0, len(homeless), MOVED_AT_ONCE):
        async with trio.open_nursery() as nursery:
            for user_id in homeless[start : start + MOVED_AT_ONCE]:
                nursery.start_soon(partial(update_wallet, stores, commits, user_id, district_id=""))


async def update_wallet(
    stores: Stores,
    commits: Commits,
    user_id: str,
    *,
    suspended: bool | None = None,
    approved: bool = False,
    district_id: str | None = None,
) -> None:
    update = partial(
        accounts.update,
        stores.redis,
        user_id,
        suspended=suspended,
        approved=approved,
        district_id=district_id,
    )
    await commits.require((await with_wallet(stores, user_id, update)).receipt)
