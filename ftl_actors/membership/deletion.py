"""Deleting an account. The person goes; the wallet and its ledger stay, under a bare id."""

from ftl_actors.auth import admin_log, admins, api_keys, logins, resets, users
from ftl_actors.auth.ended_logins import Ended
from ftl_actors.community import cursor, groups
from ftl_actors.membership import adjustments, profiles, rejoining
from ftl_actors.replica.commits import Commits
from ftl_actors.store.postgres import Connection
from ftl_actors.store.stores import Stores

FINISH_SECONDS = 60

_OWN_TABLES = ("notifications", "activity", "achievements", "referral_invites", "round_members")


async def erase(tx: Connection, user_id: str) -> list[Ended]:
    """Remove all that tells who this was. Once that is committed, call `retire_wallet`."""
    # Or a pass that is under way could add rows for this user after they have been removed.
    await cursor.lock(tx)
    ended = await admins.step_down(tx, user_id)
    await users.read_user(tx, user_id)
    await groups.forget(tx, user_id)
    for table in _OWN_TABLES:
        await tx.execute(f"DELETE FROM {table} WHERE user_id = $1", user_id)
    await resets.withdraw(tx, user_id)
    await admin_log.forget(tx, user_id)
    await adjustments.forget_reasons(tx, user_id)
    await rejoining.note_departure(tx, user_id)
    await users.anonymise(tx, user_id)
    return ended + await logins.end_all(tx, user_id) + await api_keys.end_all(tx, user_id)


async def retire_wallet(stores: Stores, commits: Commits, user_id: str) -> None:
    """A suspended wallet takes no orders, and is on no leaderboard."""
    await profiles.update_wallet(stores, commits, user_id, suspended=True, district_id="")


async def finish_interrupted(stores: Stores, commits: Commits) -> None:
    """Retire the wallets of those whose deletion was cut short after `erase`."""
    for user_id in await users.deleted_but_not_suspended(stores.postgres):
        await retire_wallet(stores, commits, user_id)


async def tidy_up(stores: Stores, commits: Commits) -> None:
    """The worker calls this every `FINISH_SECONDS`."""
    await finish_interrupted(stores, commits)
    await rejoining.forget_past_seasons(stores.postgres)
