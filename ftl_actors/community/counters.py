"""What users are rewarded for, counted from their ledger entries.

`match_deeds` has all that a user did in each match. `deeds` has what that comes to in all, once
each match is held to its cap, and a void match to nothing. `deeds_carried` has what fans earned
under an earlier release's rules, which the audit and the rebuild count in.
"""

from collections.abc import Mapping
from typing import Literal, get_args

from ftl_actors.community import cursor
from ftl_actors.store.postgres import Queries
from ftl_actors.store.stored import IS_VOID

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

#: Those that count bets which were held through play, as the scripts mark them.
OF_PLAY: tuple[CounterName, ...] = (
    "full_trades",
    "wins",
    "short_wins",
    "big_wins",
    "take_profits",
    "stop_losses",
    "payouts",
)
#: The most that one match adds to each of those.
MOST_A_MATCH = 10

#: In cents, the least stake of a bet that counts, and the least profit of a win.
LEAST_STAKE, LEAST_WIN = 500, 100

COLUMNS = ", ".join(COUNTERS)
SUMS = ", ".join(f"sum({counter}) AS {counter}" for counter in COUNTERS)

#: The columns of `match_deeds`. A match is void for a user once any of their bets in it is.
TALLIES = (*COUNTERS, "voids")

#: A condition on a ledger entry.
IS_TRADE = "type IN ('position_opened', 'shares_bought')"

_ABANDONED = "(SELECT id FROM matches WHERE outcome = 'abandoned')"
_IS_PLAYED = f"played AND staked >= {LEAST_STAKE}"

# For a correction. A holding has no id, so its exit is the latest in that player.
_CORRECTS_PLAYED = """(
    SELECT played FROM ledger exit
    WHERE user_id = entry.user_id AND seq < entry.seq AND won IS NOT NULL
      AND CASE type WHEN 'position_closed' THEN ref = entry.ref
          ELSE entry.ref IS NULL
               AND (instrument_id, match_id) = (entry.instrument_id, entry.match_id) END
    ORDER BY seq DESC LIMIT 1)"""


def _one_if(condition: str) -> str:
    return f"CASE WHEN {condition} THEN 1 ELSE 0 END"


def _exit_by(reason: str) -> str:
    return _one_if(f"{_IS_PLAYED} AND reason = '{reason}'")


def _win(condition: str = "true") -> str:
    """A position or holding is judged by its whole result, however many parts it was closed in.

    A correction takes back what the result before it had earned.
    """
    wins = _one_if(f"{{result}} >= {LEAST_WIN} AND staked >= {LEAST_STAKE} AND {condition}")
    now, before = wins.format(result="result"), wins.format(result="(result - profit)")
    return f"""CASE WHEN played THEN {now}
                    WHEN event IS NULL OR {IS_VOID} OR {now} = {before} THEN 0
                    WHEN {_CORRECTS_PLAYED} THEN {now} - {before} ELSE 0 END"""


#: SQL for what one ledger entry adds to each tally.
_COUNTS = {
    "trades": _one_if(IS_TRADE),
    "full_trades": _one_if(_IS_PLAYED),
    "share_buys": _one_if("type = 'shares_bought'"),
    "wins": _win(),
    "short_wins": _win("direction = 'short'"),
    "big_wins": _win("2 * {result} >= staked"),
    "take_profits": _exit_by("take_profit"),
    "stop_losses": _exit_by("stop_loss"),
    "payouts": _one_if(
        f"{_IS_PLAYED} AND reason = 'auto_exit_ft' AND match_id NOT IN {_ABANDONED}"
    ),
    "referrals": _one_if("type = 'referral_bonus'"),
    "voids": _one_if(IS_VOID),
}


def counts(entries: str) -> str:
    """SQL for those of `entries` that count, with what each adds to the tallies of its match."""
    each = ", ".join(f"{_COUNTS[name]} AS {name}" for name in TALLIES)
    return f"""(SELECT * FROM (SELECT user_id, match_id, seq, at, {each}
                               FROM {entries} entry OFFSET 0) counted
                WHERE {" OR ".join(f"{name} <> 0" for name in TALLIES)})"""


def _worth(counter: CounterName, tally: str, voids: str) -> str:
    capped = f"least({tally}, {MOST_A_MATCH})" if counter in OF_PLAY else tally
    return f"CASE WHEN {voids} > 0 THEN 0 ELSE {capped} END"


def gains(counted: str, *, from_scratch: bool = False) -> str:
    """SQL for what these `counts` add to `deeds`: `user_id`, `seq`, `at`, each counter and `voids`.

    They follow on from `match_deeds`, unless they are `from_scratch`.
    """
    tallies = ", ".join(
        f"coalesce(before.{name}, 0) + sum(own.{name}) OVER so_far AS all_{name}"
        for name in TALLIES
    )
    each = ", ".join(
        f"""{_worth(name, f"all_{name}", "all_voids")}
            - {_worth(name, f"all_{name} - {name}", "all_voids - voids")} AS {name}"""
        for name in COUNTERS
    )
    return f"""SELECT user_id, seq, at, {each}, voids FROM (
        SELECT own.*, {tallies} FROM {counted} own LEFT JOIN LATERAL (
            SELECT * FROM match_deeds WHERE (user_id, match_id) = (own.user_id, own.match_id)
            LIMIT {0 if from_scratch else 1}) before ON true
        WINDOW so_far AS (PARTITION BY own.user_id, own.match_id ORDER BY seq
                          ROWS UNBOUNDED PRECEDING)) run"""


def stored(user_id: str) -> str:
    """SQL for a user's row of `deeds`, as a gain that comes before all of their entries."""
    return f"""SELECT user_id, 0::bigint AS seq, 0::bigint AS at, {COLUMNS}, 0 AS voids FROM deeds
               WHERE user_id = {user_id}"""


def _add(table: str, key: str, names: tuple[str, ...], rows: str) -> str:
    return f"""
        INSERT INTO {table} ({key}, {", ".join(names)})
        SELECT {key}, {", ".join(f"sum({name})" for name in names)} FROM {rows} GROUP BY {key}
        ON CONFLICT ({key}) DO UPDATE
        SET {", ".join(f"{name} = {table}.{name} + excluded.{name}" for name in names)}"""


def add(gained: str) -> str:
    """SQL that adds these `gains` to `deeds`."""
    return _add("deeds", "user_id", COUNTERS, f"{gained} gain")


def add_to_matches(counted: str) -> str:
    """SQL that adds these `counts` to `match_deeds`."""
    rows = f"{counted} counted WHERE match_id IS NOT NULL"
    return _add("match_deeds", "user_id, match_id", TALLIES, rows)


#: SQL for the gains of the user $1, up to their latest entry.
OF_USER = f"({stored('$1')} UNION ALL {gains(counts(cursor.tail_of('$1')))})"


async def read(postgres: Queries, user_id: str) -> Counts:
    (row,) = await postgres.fetch(f"SELECT {SUMS} FROM {OF_USER} own", user_id)
    return {counter: int(row[counter] or 0) for counter in COUNTERS}
