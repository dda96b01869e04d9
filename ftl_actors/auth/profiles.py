"""Changes to a user that the scripts must see. Each returns once it is committed."""

from collections.abc import Sequence
from functools import partial

import trio
from msgspec import UNSET, UnsetType

from ftl_actors.auth import districts, users
from ftl_actors.auth.districts import District
from ftl_actors.lua import accounts
from ftl_actors.replica.commits import Commits
from ftl_actors.rules.names import check_name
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
        check_name(name)
    if district_id is not UNSET:
        await districts.check_district(stores.postgres, district_id)
        await _update_wallet(stores, commits, user_id, district_id=district_id or "")
    if name is not UNSET:
        await users.set_name(stores.postgres, user_id, name)


async def set_suspended(stores: Stores, commits: Commits, user_id: str, suspended: bool) -> None:
    """A suspended user's requests are refused and their sockets closed. Positions stay open."""
    await users.read_user(stores.postgres, user_id)
    await _update_wallet(stores, commits, user_id, suspended=suspended)


async def replace_districts(stores: Stores, commits: Commits, new: Sequence[District]) -> None:
    """Users of a district that is gone are left with none. Safe to repeat after a failure."""
    async with stores.postgres.transaction() as tx:
        await districts.store_districts(tx, new)
    homeless = await districts.users_of_lost_districts(stores.postgres)
    for start in range(0, len(homeless), MOVED_AT_ONCE):
        async with trio.open_nursery() as nursery:
            for user_id in homeless[start : start + MOVED_AT_ONCE]:
                nursery.start_soon(
                    partial(_update_wallet, stores, commits, user_id, district_id="")
                )


async def _update_wallet(
    stores: Stores,
    commits: Commits,
    user_id: str,
    *,
    suspended: bool | None = None,
    district_id: str | None = None,
) -> None:
    update = partial(
        accounts.update, stores.redis, user_id, suspended=suspended, district_id=district_id
    )
    await commits.require((await with_wallet(stores, user_id, update)).receipt)
