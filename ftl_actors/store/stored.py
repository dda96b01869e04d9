"""Read the game's state back from Postgres, outboxes included."""

from collections.abc import Sequence

import msgspec

from ftl_actors.records import Account, EntryOrder, Holding, Position, Receipt, Setting, Wallet
from ftl_actors.refusals import Refusal, UsageError
from ftl_actors.rules.config import Changeable, Flags, GameSettings
from ftl_actors.store.postgres import Queries

#: SQL for a time before any trade in a row of `matches`, or null if there can be none yet. A whole
#: season may be scheduled at once, but a feed makes a match that it awaits only on the day.
TRADED_FROM = "CASE WHEN awaited THEN created_at ELSE kick_off_at END"
#: SQL for what a ledger entry adds to the profit that leaderboards rank by.
REALIZED = "(profit - coalesce(carried, 0))"
#: A condition on a ledger entry: it takes back a bet of a void match.
IS_VOID = "(event->>'action' IS NOT DISTINCT FROM 'void')"
#: SQL for the lots that a fill in the ledger bought, or below zero sold. A share is 20.
BOUGHT = """(coalesce(20 * shares, lots)
    * CASE WHEN type IN ('shares_bought', 'position_opened') THEN 1 ELSE -1 END
    * CASE direction WHEN 'short' THEN -1 ELSE 1 END)"""


async def last_commit(postgres: Queries) -> Receipt:
    (receipt,) = await postgres.rows(Receipt, "SELECT epoch, entry, token FROM league_state")
    return receipt


async def user_ids_after(postgres: Queries, user_id: str, limit: int) -> list[str]:
    sql = "SELECT user_id FROM wallets WHERE user_id > $1 ORDER BY user_id LIMIT $2"
    return [row[0] for row in await postgres.fetch(sql, user_id, limit)]


async def accounts(postgres: Queries, user_ids: Sequence[str]) -> dict[str, Account]:
    """Call it inside a snapshot if the flusher may be writing these accounts."""
    of_users = "WHERE user_id = ANY($1)"
    wallets = await postgres.rows(Wallet, f"SELECT * FROM wallets {of_users}", user_ids)
    found = {wallet.user_id: Account(wallet=wallet) for wallet in wallets}
    sql = f"SELECT * FROM every_position {of_users} AND closed_at IS NULL ORDER BY serial"
    for position in await postgres.rows(Position, sql, user_ids):
        found[position.user_id].positions.append(position)
    sql = f"SELECT * FROM positions {of_users} AND shares > 0"
    for holding in await postgres.rows(Holding, sql, user_ids):
        found[holding.user_id].holdings.append(holding)
    sql = f"SELECT * FROM entry_orders {of_users} AND status = 'waiting' ORDER BY serial"
    for order in await postgres.rows(EntryOrder, sql, user_ids):
        found[order.user_id].orders.append(order)
    return found


async def config(postgres: Queries, defaults: GameSettings) -> tuple[GameSettings, Flags]:
    """The defaults, with every change that an admin has made."""

    async def changes(table: str, kind: type[Changeable]) -> dict[str, object]:
        rows = await postgres.rows(Setting, f"SELECT * FROM {table}")
        known = kind.__struct_fields__
        return {row.name: msgspec.json.decode(row.value) for row in rows if row.name in known}

    changed = await changes("admin_settings", GameSettings)
    try:
        settings = defaults.changed(changed)
    except Refusal as refusal:
        raise UsageError(
            f"the environment and admin_settings disagree: {refusal.message}"
        ) from None
    return settings, Flags().changed(await changes("feature_flags", Flags))
