"""How each user has done in each match: its board, and their summary at full time."""

from collections.abc import Iterable

from msgspec import Struct

from ftl_actors.lua.rankings import Place, Standings, Window
from ftl_actors.records import LedgerEntry, Row, Rows
from ftl_actors.refusals import Refusal
from ftl_actors.store.postgres import Postgres, Queries

_SUMS = ("realized", "invested", "exits", "wins", "payouts")
_COLUMNS = ", ".join(("match_id", "user_id", "opening_balance", *_SUMS))

ADD = f"""
    INSERT INTO match_results ({_COLUMNS})
    SELECT {_COLUMNS} FROM json_populate_recordset(NULL::match_results, {{json}})
    ON CONFLICT (user_id, match_id) DO UPDATE
    SET {", ".join(f"{name} = match_results.{name} + excluded.{name}" for name in _SUMS)}
    WHERE excluded.exits > 0 OR excluded.invested > 0 OR excluded.realized <> 0"""

_STANDING = "roi, win_share, thrift, user_id"
_RANKED = """match_results
    WHERE match_id = $1 AND user_id NOT IN (SELECT user_id FROM wallets WHERE suspended)"""

# Scalar subqueries, so that each user costs a few index probes however large the tables are.
_PAID_OUT = """
    SELECT result.*, format('%s %s-%s %s', home, home_score, away_score, away) AS result
    FROM unnest($1::text[], $2::text[]) AS paid (user_id, match_id),
    LATERAL (SELECT * FROM match_results
             WHERE (user_id, match_id) = (paid.user_id, paid.match_id) LIMIT 1) result,
    LATERAL (SELECT * FROM matches WHERE id = paid.match_id LIMIT 1) played
    WHERE payouts > 0
      AND (SELECT true FROM cfd_positions held
           WHERE user_id = paid.user_id AND closed_at IS NULL
             AND instrument_id = ANY(unsettled_ids)
             AND NOT EXISTS (SELECT FROM position_outbox WHERE id = held.id)
           LIMIT 1) IS NULL
      AND (SELECT true FROM positions
           WHERE user_id = paid.user_id AND shares > 0 AND instrument_id = ANY(unsettled_ids)
           LIMIT 1) IS NULL"""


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


def gains(rows: Rows) -> list[Result]:
    """What a stretch adds to each result. Opening a trade adds nothing, but joins the board."""
    trades = [(one.match_id, one) for one in rows.ledger if one.match_id and one.stake is not None]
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
            result.payouts += entry.reason == "auto_exit_ft"
    return list(results.values())


async def summaries(postgres: Queries, ledger: Iterable[LedgerEntry]) -> list[Summary]:
    """Of the users whom these entries finish paying out at full time.

    Each is found with their own last payout, so that no flush has a whole crowd to tell.
    """
    # Full time replays margin, so the last exit can be a washout.
    last = ("auto_exit_ft", "washout")
    paid = {(one.user_id, one.match_id) for one in ledger if one.match_id and one.reason in last}
    return await postgres.rows(Summary, _PAID_OUT, *zip(*paid, strict=True)) if paid else []


async def standings(postgres: Postgres, match_id: str, window: Window) -> Standings:
    async with postgres.transaction(snapshot=True) as snapshot:
        total = await snapshot.fetchval(
            f"SELECT (SELECT count(*) FROM {_RANKED}) FROM matches WHERE id = $1", match_id
        )
        if total is None:
            raise Refusal("not_found", "There is no such match.")
        own = await _place_of(snapshot, match_id, window.user_id)
        start = window.after
        if own and window.around:
            start = max(min(own.rank - 1 - window.limit // 2, total - window.limit), 0)
        rows = await snapshot.fetch(
            f"""SELECT user_id, roi FROM {_RANKED}
                ORDER BY roi DESC, win_share DESC, thrift DESC, user_id DESC OFFSET $2 LIMIT $3""",
            *(match_id, start, window.limit),
        )
    places = [Place(rank, row["user_id"], row["roi"]) for rank, row in enumerate(rows, start + 1)]
    return Standings(places=places, own=own, total=total)


async def _place_of(postgres: Queries, match_id: str, user_id: str | None) -> Place | None:
    found = await postgres.rows(
        Place,
        f"""SELECT user_id, roi AS score,
                   (SELECT count(*) + 1 FROM {_RANKED} AND ({_STANDING})
                        > (own.roi, own.win_share, own.thrift, own.user_id)) AS rank
            FROM (SELECT * FROM {_RANKED} AND user_id = $2) own""",
        *(match_id, user_id),
    )
    return found[0] if found else None
