"""What users are rewarded for, counted from their ledger entries into the `deeds` table."""

from collections.abc import Mapping
from typing import Literal, get_args

from ftl_actors.community import cursor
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

COLUMNS = ", ".join(COUNTERS)
SUMS = ", ".join(f"sum({counter}) AS {counter}" for counter in COUNTERS)

#: A condition on a ledger entry.
IS_TRADE = "type IN ('position_opened', 'shares_bought')"


def _one_if(condition: str) -> str:
    return f"CASE WHEN {condition} THEN 1 ELSE 0 END"


def _exit_by(reason: str) -> str:
    return _one_if(f"type IN ('position_closed', 'shares_sold') AND reason = '{reason}'")


def _win(condition: str = "true") -> str:
    """A position or holding is judged by its whole result, however many parts it was closed in.

    A correction takes back what the result before it had earned.
    """
    wins = f"{{result}} >= {LEAST_WIN} AND staked >= {LEAST_STAKE} AND {condition}"
    now, before = wins.format(result="result"), wins.format(result="(result - profit)")
    return f"{_one_if(now)} - {_one_if(f'event IS NOT NULL AND {before}')}"


#: SQL for what one ledger entry adds to each counter.
_GAINS: dict[CounterName, str] = {
    "trades": _one_if(IS_TRADE),
    "full_trades": _one_if(f"{IS_TRADE} AND stake >= {LEAST_STAKE}"),
    "share_buys": _one_if("type = 'shares_bought'"),
    "wins": _win(),
    "short_wins": _win("direction = 'short'"),
    "big_wins": _win("2 * {result} >= staked"),
    "take_profits": _exit_by("take_profit"),
    "stop_losses": _exit_by("stop_loss"),
    "payouts": _exit_by("auto_exit_ft"),
    "referrals": _one_if("type = 'referral_bonus'"),
}


def gains(entries: str) -> str:
    """SQL for those of `entries` that count: `user_id`, `seq`, `at` and a gain for each counter."""
    each = ", ".join(f"{_GAINS[counter]} AS {counter}" for counter in COUNTERS)
    return f"""SELECT * FROM (SELECT user_id, seq, at, {each} FROM {entries} entry OFFSET 0) gain
               WHERE {" OR ".join(f"{counter} <> 0" for counter in COUNTERS)}"""


def stored(user_id: str) -> str:
    """SQL for a user's row of `deeds`, as a gain that comes before all of their entries."""
    return f"""SELECT user_id, 0::bigint AS seq, 0::bigint AS at, {COLUMNS} FROM deeds
               WHERE user_id = {user_id}"""


def add(gained: str) -> str:
    """SQL that adds the table of gains `gained` to `deeds`."""
    return f"""
        INSERT INTO deeds (user_id, {COLUMNS}) SELECT user_id, {SUMS} FROM {gained} GROUP BY user_id
        ON CONFLICT (user_id) DO UPDATE
        SET {", ".join(f"{name} = deeds.{name} + excluded.{name}" for name in COUNTERS)}"""


#: SQL for the gains of the user $1, up to their latest entry.
OF_USER = f"({stored('$1')} UNION ALL {gains(cursor.tail_of('$1'))})"


async def read(postgres: Queries, user_id: str) -> Counts:
    (row,) = await postgres.fetch(f"SELECT {SUMS} FROM {OF_USER} own", user_id)
    return {counter: row[counter] or 0 for counter in COUNTERS}
