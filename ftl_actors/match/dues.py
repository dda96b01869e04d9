"""What a revision owes each fan, by the ledger; and the actor that pays it.

A revision waits until its match has been paid out, and the revision before it too. So the ledger
has every fill that it concerns, and the present result of every bet.
"""

from collections.abc import Iterator, Sequence
from typing import Never

import msgspec
import structlog
import trio

from ftl_actors.instrument.fills import EARLIEST_NEWS_MS
from ftl_actors.instrument.prices import CATCH_UP_SECONDS
from ftl_actors.lua import league, revisions
from ftl_actors.lua.revisions import Due
from ftl_actors.match.views import find, unabridged
from ftl_actors.process.mailbox import Mailbox
from ftl_actors.records import Match, Revision
from ftl_actors.refusals import Refusal
from ftl_actors.replica.replica import Replica
from ftl_actors.rules.margin import PIP_LOTS_PER_CENT
from ftl_actors.store import stored
from ftl_actors.store.postgres import Postgres, Record, as_json
from ftl_actors.store.redis import FencedRedis

log = structlog.get_logger()

#: News of a match wakes the actor. This is for when news is lost.
RESCAN_SECONDS = 5
#: Accounts to offer to one script.
OFFERED = 250

# $1 is the match, and $2 the revision's news.
_NEWS = """SELECT instrument_id, event FROM json_to_recordset($2::text::json)
               AS news (instrument_id text, event json)"""

# Before kick-off a fill has no match. Corrections have an index, as they may come weeks later.
_ENTRIES = f"""
    WITH played AS (
        SELECT least({stored.TRADED_FROM}, whistle) - {EARLIEST_NEWS_MS} AS since,
               coalesce(settled_at, {2**62}) AS until, coalesce(whistle, {2**62}) AS whistle
        FROM matches, (SELECT min(at) AS whistle FROM match_prices WHERE match_id = $1) ended
        WHERE id = $1)
    SELECT *, CASE WHEN shares IS NULL THEN ref END AS bet FROM (
        SELECT * FROM ledger
        WHERE at BETWEEN (SELECT since FROM played) AND (SELECT until FROM played)
          AND stake IS NOT NULL
          AND (match_id = $1 OR match_id IS NULL AND at < (SELECT whistle FROM played))
        UNION ALL SELECT * FROM ledger WHERE type = 'late_news' AND match_id = $1) entries
    WHERE instrument_id = ANY(ARRAY(SELECT instrument_id FROM ({_NEWS}) news))"""

# For each player: when each part of his news counts from, and what the parts come to by then.
_MOVES = f"""
    SELECT instrument_id, array_agg(since ORDER BY since) AS times,
           array_agg(moved ORDER BY since) AS moves
    FROM (SELECT instrument_id, since,
                 sum(move) OVER (PARTITION BY instrument_id ORDER BY since)::bigint AS moved
          FROM ({_NEWS}) news, json_array_elements(event->'parts') part,
               LATERAL (SELECT (part->>0)::bigint AS since, (part->>1)::bigint AS move) its) parts
    GROUP BY instrument_id"""

# What a fill has gained by the news, in pips times lots. It is NULL for one from before all of it.
_GAINED = f"moves[width_bucket(at, times)] * {stored.BOUGHT}"

_LATEST = "(max(ARRAY[seq, {0}]) FILTER (WHERE result IS NOT NULL))[2] AS {0}"

# All dealing in a player's shares goes to the latest holding.
_OF_NEWS = f"""
    SELECT * FROM (
        SELECT user_id, instrument_id, bet, min(direction) AS direction,
               sum({stored.BOUGHT}) FILTER (WHERE stake IS NOT NULL AND at >= times[1])::bigint
                   AS lots,
               floor(-sum({_GAINED}) FILTER (WHERE stake IS NOT NULL) / {PIP_LOTS_PER_CENT})::bigint
                   AS profit,
               {_LATEST.format("result")}, {_LATEST.format("staked")}
        FROM ({_ENTRIES}) entry JOIN ({_MOVES}) players USING (instrument_id)
        GROUP BY user_id, instrument_id, bet) bets
    WHERE profit <> 0"""

# Every bet that ended in the match is taken back by its whole result, each holding by itself.
_OF_VOID = f"""
    SELECT *, NULL::bigint AS lots, -result AS profit FROM (
        SELECT user_id, instrument_id, bet, min(direction) AS direction,
               {_LATEST.format("result")}, {_LATEST.format("staked")}
        FROM (SELECT *,
                     count(won) OVER (PARTITION BY user_id, instrument_id, bet ORDER BY seq) AS nth
              FROM ({_ENTRIES}) entry WHERE match_id = $1 AND result IS NOT NULL) ends
        WHERE nth > 0 GROUP BY user_id, instrument_id, bet, nth) bets"""

_NEXT = """
    SELECT revision.* FROM match_revisions revision JOIN matches ON id = match_id
    WHERE NOT is_done AND state = 'settled' AND number = revised + 1 ORDER BY at LIMIT 1"""

_decode = msgspec.json.Decoder(Due).decode


def of_bets(revision: Revision) -> str:
    """SQL for what each bet that has ended is due, as its `profit`."""
    return _OF_VOID if revision.is_void else _OF_NEWS


async def run(redis: FencedRedis, postgres: Postgres, replica: Replica) -> None:
    """Pay every revision in its turn, each from where it stands. News of a match wakes it.

    A revision's turn comes once its match is settled and the revision before it is paid.
    """
    mailbox = Mailbox[Never]("revisions")

    def on_news(match: Match, _: object) -> None:
        if match.revised < match.revisions:
            mailbox.wake()

    with replica.news.match.listen(on_news):
        while True:
            # An earlier run's last payments may not be in Postgres yet.
            await replica.commits.require((await league.head(redis)).receipt)
            while owed := await postgres.rows(Revision, _NEXT):
                await _pay(redis, postgres, replica, owed[0])
            await mailbox.receive_within(RESCAN_SECONDS)


async def _pay(
    redis: FencedRedis, postgres: Postgres, replica: Replica, revision: Revision
) -> None:
    after, rows = revision.corrected_to, await _read(postgres, revision)
    for dues in _batches(rows):
        while dues:
            paid = await revisions.pay(redis, revision, after, dues)
            if paid.done:
                after = dues[paid.done - 1].user_id
                del dues[: paid.done]
            if paid.behind:
                await trio.sleep(CATCH_UP_SECONDS)
    while True:
        await replica.commits.require((await league.head(redis)).receipt)
        match = await unabridged(postgres, await find(redis, revision.match_id))
        try:
            ended = await revisions.end(redis, match, revision.number, after)
        except Refusal as refusal:
            if not refusal.figures.get("stale"):
                raise
        else:
            log.info("corrections paid", match=match.id, revision=revision.number, fans=len(rows))
            return await replica.commits.require(ended.receipt)


async def _read(postgres: Postgres, revision: Revision) -> list[Record]:
    async with postgres.transaction(snapshot=True) as snapshot:
        snapshot.timeout = None
        return await snapshot.fetch(
            f"""SELECT json_build_array(user_id, json_agg(json_build_array(
                           instrument_id, bet, direction, lots, profit, result, staked)))
                FROM ({of_bets(revision)}) due WHERE user_id > $3
                GROUP BY user_id ORDER BY user_id""",
            *(revision.match_id, as_json(revision.news), revision.corrected_to),
        )


def _batches(rows: Sequence[Record]) -> Iterator[list[Due]]:
    for start in range(0, len(rows), OFFERED):
        yield [_decode(row[0]) for row in rows[start : start + OFFERED]]
