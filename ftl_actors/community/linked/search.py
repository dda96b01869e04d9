"""The search of the ledger. Its work grows with the number of trades, never with their square."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import Literal

import trio
from msgspec import Struct

from ftl_actors.community.linked import large_bets
from ftl_actors.community.linked.evidence import (
    GAPS_MS,
    LEAST_SHARE,
    LEAST_TIMES,
    MINUTE_MS,
    PATTERNS,
    Crowd,
    Evidence,
    Pattern,
    Side,
    Trade,
    weigh,
)
from ftl_actors.refusals import Refusal
from ftl_actors.store.postgres import Postgres, Queries
from ftl_actors.store.stored import TRADED_FROM

#: Of a window with more trades than this, the latest are searched.
MAX_TRADES = 200_000
#: Each trade is paired with this many of those that follow it in the same player.
NEIGHBOURS = 8
MAX_WEIGHED = 500
MAX_REPORTED = 100
#: The chance that a search among strangers reports any of them.
FALSE_ALARM = 0.001

# Postgres goes on with a statement that its client has given up, unless it has a limit too.
_PREPARE = """
    SET LOCAL statement_timeout = '10s';
    SET LOCAL work_mem = '64MB';
    CREATE TEMPORARY TABLE window_trades (
        user_id text COLLATE "C", instrument_id text COLLATE "C", buys boolean, minute bigint,
        at bigint, in_shares boolean, is_exit boolean
    ) ON COMMIT DROP"""

# Stops, washouts and full time close a whole crowd at one instant, by nobody's choice.
_CHOSEN = """
    FROM ledger
    WHERE at BETWEEN $1 AND $2 AND ($3::text IS NULL OR match_id = $3)
      AND (type IN ('position_opened', 'shares_bought')
           OR type IN ('position_closed', 'shares_sold') AND reason = 'user')"""
_LAST_LEFT_OUT = f"SELECT at {_CHOSEN} ORDER BY at DESC OFFSET $4 LIMIT 1"
_GATHER = f"""
    INSERT INTO window_trades
    SELECT user_id, instrument_id,
           coalesce(direction = 'long', true) = (type IN ('position_opened', 'shares_bought')),
           at / {MINUTE_MS}, min(at), bool_or(shares IS NOT NULL), bool_and(reason IS NOT NULL)
    {_CHOSEN}
    GROUP BY 1, 2, 3, 4"""

# Only an account that has traded in enough different minutes can be one of a pair. Numbers sort
# faster than ids.
_REGULARS = f"""
    CREATE TEMPORARY TABLE regulars ON COMMIT DROP AS
    SELECT row_number() OVER () AS account, user_id, count(DISTINCT minute) AS minutes,
           count(DISTINCT minute) FILTER (WHERE in_shares) AS share_minutes
    FROM window_trades GROUP BY user_id HAVING count(DISTINCT minute) >= {LEAST_TIMES};
    ANALYZE window_trades, regulars"""

# $1 is true for the share curve, where the second account does as the first has just done. Of
# two who trade opposite ways, the one who trades less comes first. Neighbours miss some meetings,
# so fewer are asked for here than when a pair is weighed.
_CANDIDATES = f"""
    WITH queue AS (
        SELECT row_number() OVER (ORDER BY instrument_id, at) AS place, instrument_id, buys, at,
               account, CASE WHEN $1 THEN share_minutes ELSE minutes END AS minutes
        FROM window_trades JOIN regulars USING (user_id) WHERE in_shares OR NOT $1
    ),
    meetings AS (
        SELECT one.account AS earlier, next.account AS later, one.minutes AS earlier_minutes,
               next.minutes AS later_minutes,
               $1 OR (one.minutes, one.account) < (next.minutes, next.account) AS in_order
        FROM (SELECT *, place + generate_series(1, {NEIGHBOURS}) AS next_place FROM queue) one
        JOIN queue next ON next.place = one.next_place
        WHERE next.instrument_id = one.instrument_id AND next.account <> one.account
          AND (next.buys = one.buys) = $1 AND next.at - one.at <= {max(GAPS_MS)}
    ),
    pairs AS (
        SELECT CASE WHEN in_order THEN earlier ELSE later END AS first,
               CASE WHEN in_order THEN later ELSE earlier END AS second,
               CASE WHEN in_order THEN earlier_minutes ELSE later_minutes END AS chances,
               count(*) AS times
        FROM meetings GROUP BY 1, 2, 3 HAVING count(*) >= {LEAST_TIMES}
    )
    SELECT one.user_id, other.user_id
    FROM pairs
    JOIN regulars one ON one.account = first JOIN regulars other ON other.account = second
    WHERE times >= {LEAST_SHARE / 2} * chances
    ORDER BY times * least(times::float8 / chances, 1) DESC, 1, 2 LIMIT {MAX_WEIGHED}"""

_CROWD = """
    SELECT instrument_id, buys, minute, count(*) FROM window_trades
    WHERE instrument_id IN (SELECT instrument_id FROM window_trades WHERE user_id = ANY($1))
    GROUP BY 1, 2, 3"""
# The matches are found first, so that the events of the rest of the season are not read.
_NEWS = f"""
    WITH searched AS (
        SELECT (min(minute) - 1) * {MINUTE_MS} AS since,
               (max(minute) + 2) * {MINUTE_MS} - 1 AS until,
               array_agg(DISTINCT instrument_id) AS players
        FROM window_trades)
    SELECT unnest(instrument_ids), at / {MINUTE_MS}
    FROM searched, match_events JOIN matches ON matches.id = match_id
    WHERE match_id = ANY(ARRAY(
            SELECT id FROM matches, searched
            WHERE coalesce(kick_off_at, since) <= until AND coalesce(settled_at, until) >= since
              AND instrument_ids && players))
      AND action IN ('goal', 'own_goal', 'red_card') AND at BETWEEN since AND until"""
_EXTENT = """
    SELECT count(DISTINCT user_id), coalesce(max(minute) - min(minute) + 1, 0),
           (SELECT count(*) FROM regulars)
    FROM window_trades"""

Candidate = tuple[Pattern, str, str]


class Account(Struct, frozen=True):
    id: str
    name: str
    email: str | None
    bot: bool


class LinkedPair(Struct, rename="camel"):
    pattern: Pattern | Literal["opposite_bets"]
    #: On the share curve, money goes from the second to the first.
    accounts: tuple[Account, Account]
    #: The different minutes in which they traded together, or the large bets in which they met.
    times: int
    #: The names of the players in whom they did.
    players: list[str]
    first_at: int
    last_at: int


class LinkedAccounts(Struct, rename="camel"):
    #: The least likely to be chance comes first, and `opposite_bets` last.
    pairs: list[LinkedPair]
    #: What was searched. It is `shortened` if the window asked for had too many trades.
    since: int
    until: int
    shortened: bool
    traders: int


async def find_linked(
    postgres: Postgres, since: int, until: int, match_id: str | None = None
) -> LinkedAccounts:
    """Among the trades between two times, of one match or of all."""
    async with postgres.transaction(snapshot=True) as db:
        await db.execute(_PREPARE)
        left_out = await db.fetchval(_LAST_LEFT_OUT, since, until, match_id, MAX_TRADES)
        since = since if left_out is None else left_out + 1
        await db.execute(_GATHER, since, until, match_id)
        await db.execute(_REGULARS)
        ((traders, minutes, regulars),) = await db.fetch(_EXTENT)
        candidates: list[Candidate] = [
            (pattern, first, second)
            for pattern in PATTERNS
            for first, second in await db.fetch(_CANDIDATES, pattern == "share_curve")
        ]
        ids = list({user_id for _, *pair in candidates for user_id in pair})
        trades = await db.rows(Trade, "SELECT * FROM window_trades WHERE user_id = ANY($1)", ids)
        crowd = await _read_crowd(db, ids, minutes)
        changes = await large_bets.read_changes(db, since, until, match_id)
        opposed = (await trio.to_thread.run_sync(large_bets.opposed, changes))[:MAX_REPORTED]
        ids += [bet.user_id for met in opposed for bet in met[0]]
        accounts = await db.rows(
            Account, "SELECT id, name, email, is_bot AS bot FROM users WHERE id = ANY($1)", ids
        )
        names: dict[str, str] = {
            row["id"]: row["name"] for row in await db.fetch("SELECT id, name FROM instruments")
        }
    weighed = await trio.to_thread.run_sync(_weigh_all, candidates, trades, crowd)
    # The more pairs there are, the stranger the luck that some pair will have had.
    tries = max(regulars, 1) ** 2 * len(GAPS_MS) * len(PATTERNS)
    by_id = {account.id: account for account in accounts}
    pairs = [
        _pair(pattern, (by_id[first], by_id[second]), evidence, names)
        for (pattern, first, second), evidence in weighed
        if evidence.log_chance < math.log(FALSE_ALARM / tries)
    ]
    listed = {frozenset(pair.accounts) for pair in pairs}
    betting = (_betting_pair(met, by_id, names) for met in opposed)
    pairs += [pair for pair in betting if frozenset(pair.accounts) not in listed]
    return LinkedAccounts(pairs[:MAX_REPORTED], since, until, left_out is not None, traders)


async def match_window(db: Queries, match_id: str, until: int) -> tuple[int, int]:
    """Two times that have all of its trades up to `until` between them, and few others."""
    window = await db.fetchrow(
        f"""SELECT least({TRADED_FROM}, settled_at, $2), least(settled_at, $2)
            FROM matches WHERE id = $1""",
        *(match_id, until),
    )
    if window is None:
        raise Refusal("not_found", "There is no such match.")
    return window[0], window[1]


async def _read_crowd(db: Queries, user_ids: list[str], minutes: int) -> Crowd:
    by_minute: dict[tuple[Side, int], int] = {}
    by_side: Counter[Side] = Counter()
    for instrument_id, buys, minute, count in await db.fetch(_CROWD, user_ids):
        by_minute[(instrument_id, buys), minute] = count
        by_side[instrument_id, buys] += count
    news = {(instrument_id, minute) for instrument_id, minute in await db.fetch(_NEWS)}
    return Crowd(by_minute, by_side, minutes, news)


def _weigh_all(
    candidates: Sequence[Candidate], trades: Sequence[Trade], crowd: Crowd
) -> list[tuple[Candidate, Evidence]]:
    by_user = defaultdict(list)
    for trade in trades:
        by_user[trade.user_id].append(trade)
    weighed = [
        ((pattern, first, second), evidence)
        for pattern, first, second in candidates
        if (evidence := weigh(pattern, by_user[first], by_user[second], crowd))
    ]
    return sorted(weighed, key=lambda each: each[1].log_chance)


def _pair(
    pattern: Pattern, accounts: tuple[Account, Account], evidence: Evidence, names: dict[str, str]
) -> LinkedPair:
    ats = [trade.at for trade in evidence.met]
    players = sorted(names[each] for each in {trade.instrument_id for trade in evidence.met})
    return LinkedPair(pattern, accounts, evidence.times, players, min(ats), max(ats))


def _betting_pair(
    met: list[tuple[large_bets.Bet, large_bets.Bet]],
    accounts: dict[str, Account],
    names: dict[str, str],
) -> LinkedPair:
    pair = accounts[met[0][0].user_id], accounts[met[0][1].user_id]
    ats = [max(long.since, short.since) for long, short in met]
    players = sorted({names[long.instrument_id] for long, _ in met})
    return LinkedPair("opposite_bets", pair, len(met), players, min(ats), max(ats))
