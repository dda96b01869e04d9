"""Check Postgres against itself, at one moment."""

from ftl_actors.store.postgres import Postgres
from ftl_actors.store.stored import BOUGHT, IS_VOID, REALIZED

_MONEY = "round(({})::numeric / 100, 2)"

# Each account's ranking figures in each stretch of its ledger. A new one begins with each
# `season_start`, and `next_season` is the season that the following one starts.
_BY_SEASON = f"""
    SELECT user_id, next_season, coalesce(sum({REALIZED}), 0) AS profit,
           coalesce(sum(carried), 0) AS waiting,
           count(won) - count(*) FILTER (WHERE {IS_VOID}) AS ended,
           count(*) FILTER (WHERE won OR type = 'late_news' AND result > 0)
               - count(*) FILTER (WHERE type = 'late_news' AND result > profit) AS won,
           coalesce(sum(stake) FILTER (WHERE profit IS NULL), 0)
               - coalesce(sum(staked) FILTER (WHERE {IS_VOID}), 0) AS staked
    FROM (SELECT *, min(CASE type WHEN 'season_start' THEN ref::integer END) OVER (
                        PARTITION BY user_id ORDER BY seq DESC
                        ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING) AS next_season
          FROM ledger) entries
    GROUP BY user_id, next_season"""

#: Each returns a line for every mismatch.
CHECKS = (
    f"""SELECT format('wallet %s: the balance is %s, but its ledger sums to %s', user_id,
                      {_MONEY.format("balance")}, {_MONEY.format("coalesce(total, 0)")})
        FROM wallets FULL JOIN (SELECT user_id, sum(amount) AS total FROM ledger GROUP BY 1) sums
            USING (user_id)
        WHERE balance IS DISTINCT FROM total""",
    """SELECT format('wallet %s: it is at entry %s, but its ledger has %s entries, up to %s',
                     user_id, wallets.seq, count(*), max(ledger.seq))
       FROM wallets JOIN ledger USING (user_id) GROUP BY user_id, wallets.seq
       HAVING wallets.seq <> count(*) OR wallets.seq <> max(ledger.seq)""",
    """SELECT format('wallet %s: the balance of ledger entry %s is not the sum so far',
                     user_id, min(seq))
       FROM (SELECT user_id, seq,
                    balance <> sum(amount) OVER (PARTITION BY user_id ORDER BY seq) AS wrong
             FROM ledger) entries
       WHERE wrong GROUP BY user_id""",
    f"""SELECT format('wallet %s: its ranking figures do not follow from its ledger', user_id)
        FROM wallets JOIN ({_BY_SEASON}) sums USING (user_id)
        WHERE next_season IS NULL
          AND (realized, carried, exits, wins, invested)
           <> (profit, waiting, ended, won, staked)""",
    f"""SELECT format('wallet %s: its line in the table of season %s differs from its ledger',
                      user_id, season_id)
        FROM season_standings FULL JOIN (
            SELECT *, next_season - 1 AS season_id FROM ({_BY_SEASON}) parts WHERE next_season > 0
        ) sums USING (user_id, season_id)
        WHERE (realized, exits, wins, invested) IS DISTINCT FROM
              (coalesce(profit, 0), coalesce(ended, 0), coalesce(won, 0), coalesce(staked, 0))""",
    f"""SELECT format('house account %s: the balance is %s, but its postings sum to %s', name,
                      {_MONEY.format("balance")}, {_MONEY.format("coalesce(total, 0)")})
        FROM house_accounts LEFT JOIN (
            SELECT account, sum(amount) AS total FROM ledger_postings
            WHERE account LIKE 'house:%' GROUP BY 1) sums ON account = 'house:' || name
        WHERE balance <> coalesce(total, 0)""",
    """SELECT format('position %s of %s: its lots or profit differ from the ledger',
                     coalesce(id, ref), coalesce(every_position.user_id, owner))
       FROM every_position FULL JOIN (
           SELECT ref, min(user_id) AS owner, sum(amount) AS paid,
                  sum(CASE type WHEN 'position_opened' THEN lots ELSE -lots END) AS unclosed
           FROM ledger WHERE type IN ('position_opened', 'position_closed') GROUP BY 1
       ) sums ON ref = id
       WHERE (lots, realized) IS DISTINCT FROM (unclosed, paid)
          OR (lots = 0) <> (closed_at IS NOT NULL)""",
    f"""SELECT format('wallet %s: correction %s is not what its fills and the move come to',
                      user_id, seq)
        FROM (SELECT *, array_agg(ARRAY[
                      at::text, number::text, {BOUGHT}::text, match_id
                  ]) FILTER (WHERE stake IS NOT NULL) OVER (
                      PARTITION BY user_id, instrument_id, CASE WHEN shares IS NULL THEN ref END)
                      AS fills
              FROM ledger WHERE stake IS NOT NULL OR type = 'late_news') news
        LEFT JOIN (SELECT match_id, instrument_id, at AS whistle FROM match_prices) ended
            USING (match_id, instrument_id),
        LATERAL (
            SELECT coalesce(sum(bought * move), 0) AS gained
            FROM (SELECT fills[i][1]::bigint AS at, fills[i][2]::bigint AS number,
                         fills[i][3]::numeric AS bought, fills[i][4] AS match_id
                  FROM generate_subscripts(fills, 1) i) fill,
                 (SELECT (part->>0)::bigint AS since, (part->>1)::bigint AS move
                  FROM json_array_elements(event->'parts') part) parts
            WHERE fill.at >= since
              AND (fill.number < news.number OR since = 0 AND fill.match_id = event->>'match_id')
              AND (since = 0 OR fill.match_id = news.match_id
                   OR fill.match_id IS NULL AND fill.at <= coalesce(whistle, fill.at))) due
        WHERE type = 'late_news'
          AND (profit <> floor(-gained / 2000.0) AND event->>'action' <> 'void'
               OR price <> (SELECT sum((part->>1)::bigint)
                            FROM json_array_elements(event->'parts') part)
               OR amount NOT BETWEEN least(profit, 0) AND profit)""",
    f"""SELECT format('wallet %s: it was corrected twice for one piece of news, up to entry %s',
                      user_id, max(seq))
        FROM ledger WHERE type = 'late_news' AND NOT {IS_VOID}
        GROUP BY user_id, instrument_id, match_id, ref, event->>'match_id',
                 coalesce((event->>'revision')::bigint, number)
        HAVING count(*) > 1""",
    f"""SELECT format('wallet %s: its trades in the void match %s have not come to nothing',
                      user_id, match_id)
        FROM ledger JOIN matches ON matches.id = match_id
        WHERE outcome = 'void' AND revised = revisions GROUP BY user_id, match_id
        HAVING count(won) <> count(*) FILTER (WHERE {IS_VOID})
            OR bool_or({IS_VOID} AND result <> 0)""",
    """SELECT format('match %s: its revisions are not those on record', id)
       FROM matches LEFT JOIN (
           SELECT match_id AS id, count(*) AS made, count(*) FILTER (WHERE is_done) AS paid
           FROM match_revisions GROUP BY 1) kept USING (id)
       WHERE (revisions, revised) <> (coalesce(made, 0), coalesce(paid, 0))""",
    """SELECT format('wallet %s: its open bets do not carry the corrections that it does', user_id)
       FROM (SELECT user_id, carried FROM every_position WHERE carried <> 0
             UNION ALL SELECT user_id, carried FROM positions WHERE carried <> 0
             UNION ALL SELECT user_id, -carried FROM wallets WHERE carried <> 0) parts
       GROUP BY user_id HAVING sum(carried) <> 0""",
    """SELECT format('trade %s: it differs from the ledger', coalesce(id, ref))
       FROM every_trade FULL JOIN (
           SELECT ref, abs(amount) AS paid FROM ledger
           WHERE type IN ('shares_bought', 'shares_sold')) entries ON ref = id
       WHERE total IS DISTINCT FROM paid""",
    """SELECT format('holding of %s in %s: it has %s shares, but its trades leave %s',
                     user_id, instrument_id, coalesce(shares, 0), coalesce(traded, 0))
       FROM positions FULL JOIN (
           SELECT user_id, instrument_id,
                  sum(CASE side WHEN 'BUY' THEN shares ELSE -shares END) AS traded
           FROM every_trade GROUP BY 1, 2) sums USING (user_id, instrument_id)
       WHERE shares IS DISTINCT FROM traded""",
    """WITH whistles (instrument_id, whistle) AS (
           SELECT id, coalesce((payout->>'number')::bigint, 0) FROM instruments)
       SELECT format('instrument %s: its lots or shares are not the sum of those held', id)
       FROM instruments
       LEFT JOIN (
           SELECT instrument_id AS id, sum(lots) AS gross,
                  sum(CASE direction WHEN 'long' THEN lots ELSE -lots END) AS net
           FROM every_position JOIN whistles USING (instrument_id)
           WHERE closed_at IS NULL AND serial > whistle GROUP BY 1) lots USING (id)
       LEFT JOIN (
           SELECT instrument_id AS id, sum(shares) AS held
           FROM positions JOIN whistles USING (instrument_id)
           WHERE version > whistle GROUP BY 1) shares USING (id)
       WHERE (open_lots, net_lots, net_shares)
          <> (coalesce(gross, 0), coalesce(net, 0), coalesce(held, 0))""",
    """SELECT format('instrument %s: it has a payout for a full time that is not under way', id)
       FROM instruments WHERE payout IS NOT NULL AND NOT EXISTS (
           SELECT FROM matches WHERE matches.id = payout->>'match_id' AND state = 'settling'
                                 AND instruments.id = ANY(unsettled_ids))""",
    """SELECT format('match %s: it is %s, which processed_fixtures does not bear out', id, state)
       FROM matches LEFT JOIN processed_fixtures processed USING (id)
       WHERE (state = 'settled') <> (processed.settled_at IS NOT NULL)""",
)


async def check_books(postgres: Postgres) -> list[str]:
    async with postgres.transaction(snapshot=True) as snapshot:
        snapshot.timeout = None
        return [row[0] for check in CHECKS for row in await snapshot.fetch(check)]
