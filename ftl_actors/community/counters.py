"""What users are rewarded for, counted from their ledger entries into the `deeds` table."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from typing import Literal, get_args

from ftl_actors.records import LedgerEntry
from ftl_actors.store.postgres import Queries

CounterName = Literal[
    "trades",
    "full_trades",
    "share_buys",
    "wins",
    "short_wins",
    "big_wins",
    "take_profits",
    "stop_losses",
    "payouts",
    "referrals",
]
Counts = Mapping[CounterName, int]

COUNTERS: tuple[CounterName, ...] = get_args(CounterName)

#: In cents, the least stake of a full trade, and the least profit of one that counts as a win.
#: Anything smaller can be had again and again at no risk.
LEAST_STAKE, LEAST_WIN = 500, 100

_BY_REASON: dict[str | None, CounterName] = {
    "take_profit": "take_profits",
    "stop_loss": "stop_losses",
    "auto_exit_ft": "payouts",
}

#: Adds the counts in `{json}`, and returns those users' totals.
ADD = f"""
    INSERT INTO deeds (user_id, {", ".join(COUNTERS)})
    SELECT user_id, {", ".join(f"coalesce({counter}, 0)" for counter in COUNTERS)}
    FROM json_populate_recordset(NULL::deeds, {{json}})
    ON CONFLICT (user_id) DO UPDATE
    SET {", ".join(f"{counter} = deeds.{counter} + excluded.{counter}" for counter in COUNTERS)}
    RETURNING *"""


def _of_result(entry: LedgerEntry, result: int) -> Iterator[CounterName]:
    """What a position or holding earns by its whole result, however many parts it was closed in."""
    staked = entry.staked or entry.stake or 0
    if result >= LEAST_WIN and staked >= LEAST_STAKE:
        yield "wins"
        if entry.direction == "short":
            yield "short_wins"
        if 2 * result >= staked:
            yield "big_wins"


def counters_of(entry: LedgerEntry) -> Iterator[CounterName]:
    match entry.type:
        case "position_opened" | "shares_bought":
            yield "trades"
            if (entry.stake or 0) >= LEAST_STAKE:
                yield "full_trades"
            if entry.type == "shares_bought":
                yield "share_buys"
        case "referral_bonus":
            yield "referrals"
        case "position_closed" | "shares_sold" if entry.reason in _BY_REASON:
            yield _BY_REASON[entry.reason]
    if entry.result is not None:
        yield from _of_result(entry, entry.result)
    elif entry.won:
        # An entry of version 1, which has no result.
        yield from _of_result(entry, max(entry.profit or 0, LEAST_WIN))


def count(ledger: Iterable[LedgerEntry]) -> dict[str, dict[CounterName, int]]:
    """By user, for those who did anything. A correction takes back what the old result earned."""
    by_user: dict[str, dict[CounterName, int]] = defaultdict(dict)
    for entry in ledger:
        for counter in counters_of(entry):
            counts = by_user[entry.user_id]
            counts[counter] = counts.get(counter, 0) + 1
        if entry.event is not None and entry.result is not None:
            for counter in _of_result(entry, entry.result - (entry.profit or 0)):
                counts = by_user[entry.user_id]
                counts[counter] = counts.get(counter, 0) - 1
    return by_user


async def read(postgres: Queries, user_id: str) -> Counts:
    row = await postgres.fetchrow("SELECT * FROM deeds WHERE user_id = $1", user_id)
    return Counter({counter: row[counter] for counter in COUNTERS} if row else {})
