"""What users are rewarded for, counted from their ledger entries."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from typing import Literal, get_args

from ftl_actors.records import LedgerEntry
from ftl_actors.store.postgres import Queries

Deed = Literal[
    "trades",
    "share_buys",
    "wins",
    "short_wins",
    "big_wins",
    "take_profits",
    "stop_losses",
    "payouts",
    "referrals",
]
Tally = Mapping[Deed, int]

DEEDS: tuple[Deed, ...] = get_args(Deed)

_BY_REASON: dict[str | None, Deed] = {
    "take_profit": "take_profits",
    "stop_loss": "stop_losses",
    "auto_exit_ft": "payouts",
}

#: Adds the tallies in `{json}`, and returns those users' totals.
ADD = f"""
    INSERT INTO deeds (user_id, {", ".join(DEEDS)})
    SELECT user_id, {", ".join(f"coalesce({deed}, 0)" for deed in DEEDS)}
    FROM json_populate_recordset(NULL::deeds, {{json}})
    ON CONFLICT (user_id) DO UPDATE
    SET {", ".join(f"{deed} = deeds.{deed} + excluded.{deed}" for deed in DEEDS)}
    RETURNING *"""


def deeds_of(entry: LedgerEntry) -> Iterator[Deed]:
    """Only the exit that ends a position can win, so closing it in parts earns nothing extra."""
    match entry.type:
        case "position_opened":
            yield "trades"
        case "shares_bought":
            yield from ("trades", "share_buys")
        case "referral_bonus":
            yield "referrals"
        case "position_closed" | "shares_sold":
            if entry.reason in _BY_REASON:
                yield _BY_REASON[entry.reason]
            if entry.won:
                yield "wins"
                if entry.direction == "short":
                    yield "short_wins"
                if 2 * (entry.profit or 0) >= (entry.stake or 0):
                    yield "big_wins"


def tally(ledger: Iterable[LedgerEntry]) -> dict[str, dict[Deed, int]]:
    """By user, for those who did anything."""
    tallies: dict[str, dict[Deed, int]] = defaultdict(dict)
    for entry in ledger:
        for deed in deeds_of(entry):
            counts = tallies[entry.user_id]
            counts[deed] = counts.get(deed, 0) + 1
    return tallies


async def read(postgres: Queries, user_id: str) -> Tally:
    row = await postgres.fetchrow("SELECT * FROM deeds WHERE user_id = $1", user_id)
    return Counter({deed: row[deed] for deed in DEEDS} if row else {})
