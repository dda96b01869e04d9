"""The true results of bets that have ended. A correction can come long after a bet's last close."""

#: SQL for the user $1's corrections of each position, as `id` and `corrected`.
OF_POSITIONS = """(SELECT ref AS id, sum(profit)::bigint AS corrected FROM ledger
                   WHERE user_id = $1 AND type = 'late_news' AND ref IS NOT NULL GROUP BY 1)"""


def corrected_since(ledger: str = "ledger") -> str:
    """SQL for how much the `result` of the bet that `entry` ended has changed since.

    A holding has no id: a correction is of the latest one in that player and match.
    """
    after = """user_id = entry.user_id AND seq > entry.seq AND result IS NOT NULL
               AND instrument_id = entry.instrument_id"""
    return f"""CASE
        WHEN (SELECT outcome FROM matches WHERE id = entry.match_id) = 'void' THEN -entry.result
        ELSE (SELECT coalesce(sum(profit), 0)::bigint FROM {ledger} news
              WHERE {after} AND type = 'late_news' AND (
                  ref = entry.ref OR ref IS NULL AND entry.type = 'shares_sold'
                  AND coalesce(entry.match_id, match_id) = match_id AND NOT EXISTS (
                      SELECT FROM {ledger}
                      WHERE {after} AND type = 'shares_sold' AND seq < news.seq
                        AND coalesce(match_id, news.match_id) = news.match_id))) END"""


def ended_bets(ends: str) -> str:
    """SQL for some of the user $1's entries that end a bet, each with its `result` as it is now."""
    return f"""(
        WITH ends AS ({ends}), later AS MATERIALIZED (
            SELECT * FROM ledger
            WHERE user_id = $1 AND seq > (SELECT min(seq) FROM ends) AND result IS NOT NULL
              AND type IN ('late_news', 'shares_sold'))
        SELECT seq, instrument_id, ref, direction, price, reason, at,
               result + {corrected_since("later")} AS result
        FROM ends entry)"""
