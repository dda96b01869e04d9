"""One record a season: someone who deletes their account and joins again takes its loss along.

A deletion leaves hashes of the account's sign-in and address in `departures` until the season ends.
The new account gets nothing else of the old one, since a username may be taken by someone else.
"""

import hashlib
from typing import NamedTuple

from ftl_actors.community import practice, scores
from ftl_actors.records import Wallet
from ftl_actors.refusals import Refusal
from ftl_actors.store.postgres import Queries
from ftl_actors.store.stores import Stores
from ftl_actors.trading.portfolio import read_account
from ftl_actors.words import t

_SEASON = "(SELECT max(id) FROM seasons)"


class Remains(NamedTuple):
    """Of a deleted account. What it left in open trades counts as lost, and no gain is kept."""

    wallet: Wallet
    loss: int
    #: The money that was the fan's own.
    balance: int

    def pass_to(self, new: Wallet) -> None:
        old = self.wallet
        new.balance, new.handicap = self.balance, self.loss
        new.opening_balance, new.restarted_at = old.opening_balance, old.restarted_at
        new.grace_used = old.grace_used


async def note_departure(transaction: Queries, user_id: str) -> None:
    """Call before the user is made anonymous."""
    [known_by] = await transaction.fetch("SELECT subject, email FROM users WHERE id = $1", user_id)
    await transaction.execute(
        f"""INSERT INTO departures SELECT unnest($2::bytea[]), $1, {_SEASON}
            ON CONFLICT (fingerprint) DO UPDATE
            SET (wallet_id, season_id) = (excluded.wallet_id, excluded.season_id)""",
        *(user_id, _fingerprints(*known_by)),
    )


async def find_remains(stores: Stores, subject: str, email: str | None) -> Remains | None:
    """The worst that this newcomer has left behind in this season, if they have been here."""
    rows = await stores.postgres.fetch(
        f"SELECT wallet_id FROM departures WHERE fingerprint = ANY($1) AND season_id = {_SEASON}",
        _fingerprints(subject, email),
    )
    found = [await _remains_of(stores, wallet_id) for (wallet_id,) in rows]
    return max(found, key=lambda each: each.loss, default=None)


def username_is_kept() -> Refusal:
    """The same for every deleted account, so that a stranger learns nothing of how it did."""
    message = t(
        "That username is kept for its owner until the season ends. Taking it "
        "means taking on any loss of the account that was deleted."
    )
    return Refusal("conflict", message, field="rejoin")


async def forget_past_seasons(db: Queries) -> None:
    await db.execute(f"DELETE FROM departures WHERE season_id < {_SEASON}")


async def _remains_of(stores: Stores, user_id: str) -> Remains:
    snapshot = (await read_account(stores, user_id)).value
    (account,) = snapshot.accounts
    wallet = account.wallet
    _, value = snapshot.value(account)
    in_positions = max(value.used_margin, wallet.balance - value.equity)
    in_shares = sum(holding.cost for holding in account.holdings)
    at_worst = wallet.realized + wallet.carried - in_positions - in_shares
    at_worst -= await practice.uncounted(stores.postgres, user_id)
    loss = max(-scores.counted_profit(wallet, at_worst), 0)
    balance = min(wallet.balance - in_positions, wallet.opening_balance - loss)
    return Remains(wallet, loss, max(balance, 0))


def _fingerprints(subject: str, email: str | None) -> list[bytes]:
    return [hashlib.sha256(text.encode()).digest() for text in (subject, email) if text]
