"""How each user has done in each match, and their summary at full time."""

from collections.abc import Iterable

from msgspec import Struct

from ftl_actors.records import LedgerEntry, Row, Rows
from ftl_actors.store.postgres import Queries

_SUMS = ("realized", "invested", "exits", "wins", "payouts")
_COLUMNS = ", ".join(("match_id", "user_id", "opening_balance", *_SUMS))

ADD = f"""
    INSERT INTO match_results ({_COLUMNS})
    SELECT {_COLUMNS} FROM json_populate_recordset(NULL::match_results, {{json}})
    ON CONFLICT (match_id, user_id) DO UPDATE
    SET {", ".join(f"{name} = match_results.{name} + excluded.{name}" for name in _SUMS)}
    WHERE excluded.exits > 0 OR excluded.invested > 0 OR excluded.realized <> 0"""

_SUMMARY = "result.*, format('%s %s-%s %s', home, home_score, away_score, away) AS result"

# Scalar subqueries, so that each user costs two index probes however large the tables are.
_PAID_OUT = f"""
    SELECT {_SUMMARY}
    FROM unnest($1::text[], $2::text[]) AS paid (user_id, match_id),
    LATERAL (SELECT * FROM match_results
             WHERE (user_id, match_id) = (paid.user_id, paid.match_id) LIMIT 1) result,
    LATERAL (SELECT * FROM matches WHERE id = paid.match_id LIMIT 1) played"""

_UNTOLD = f"""
    SELECT {_SUMMARY} FROM match_results result JOIN matches ON id = match_id
    WHERE match_id = $1 AND user_id > $2 AND payouts = 0
      AND (SELECT true FROM notifications
           WHERE (user_id, match_id) = (result.user_id, $1) AND kind = 'full_time') IS NULL
    ORDER BY user_id LIMIT $3"""


class Result(Row):
    match_id: str
    user_id: str
    opening_balance: int
    realized: int = 0
    #: Counted as each stake is freed, so that it includes what was put up before kick-off.
    invested: int = 0
    exits: int = 0
    wins: int = 0
    #: Exits that full time made.
    payouts: int = 0


class Summary(Struct, gc=False):
    user_id: str
    match_id: str
    #: Such as "France 4-2 Croatia".
    result: str
    realized: int
    exits: int
    wins: int


def _is_trade(entry: LedgerEntry) -> bool:
    return entry.stake is not None or entry.event is not None


def gains(rows: Rows) -> list[Result]:
    """What a batch adds to each result. Opening a trade adds nothing, but joins the leaderboard."""
    trades = [(one.match_id, one) for one in rows.ledger if one.match_id and _is_trade(one)]
    if not trades:
        return []
    opening = {wallet.user_id: wallet.opening_balance for wallet in rows.wallets}
    results: dict[tuple[str, str], Result] = {}
    for match_id, entry in trades:
        key = match_id, entry.user_id
        result = results.get(key) or results.setdefault(key, Result(*key, opening[entry.user_id]))
        if entry.profit is not None:
            result.realized += entry.profit
            result.invested += entry.stake or 0
            result.exits += entry.won is not None
            result.wins += entry.won is True
            if entry.event is not None and entry.result is not None:
                result.wins += (entry.result > 0) - (entry.result > entry.profit)
            result.payouts += entry.reason == "auto_exit_ft"
    return list(results.values())


async def summaries(postgres: Queries, ledger: Iterable[LedgerEntry]) -> list[Summary]:
    """Of the users whom these entries pay out at full time, which pays an account all at once."""
    paid = {(one.user_id, one.match_id) for one in ledger if one.reason == "auto_exit_ft"}
    return await postgres.rows(Summary, _PAID_OUT, *zip(*paid, strict=True)) if paid else []


async def untold(postgres: Queries, match_id: str, after: str, limit: int) -> list[Summary]:
    """Of the users who traded a settled match and have had no summary, from the id `after` on."""
    return await postgres.rows(Summary, _UNTOLD, match_id, after, limit)
