"""The true results of bets that have ended. A correction can come long after a bet's last close."""

#: SQL for the user $1's corrections of each position, as `id` and `corrected`.
OF_POSITIONS = """(SELECT ref AS id, sum(profit)::bigint AS corrected FROM ledger
                   WHERE user_id = $1 AND type = 'late_news' AND ref IS NOT NULL GROUP BY 1)"""


def ended_bets(ends: str) -> str:
    """SQL for some of the user $1's entries that end a bet, each with its `result` as it is now.

    A holding has no id: a correction is of the latest one in that player and match.
    """
    return f"""(
        WITH ends AS ({ends}), later AS MATERIALIZED (
            SELECT * FROM ledger
            WHERE user_id = $1 AND seq > (SELECT min(seq) FROM ends) AND result IS NOT NULL
              AND type IN ('late_news', 'shares_sold'))
        SELECT seq, instrument_id, ref, direction, price, reason, at, CASE
            WHEN (SELECT outcome FROM matches WHERE id = own.match_id) = 'void' THEN 0
            ELSE result + (
                SELECT coalesce(sum(profit), 0) FROM later
                WHERE type = 'late_news' AND seq > own.seq AND (ref = own.ref OR ref IS NULL
                    AND own.seq = (
                        SELECT max(seq) FROM (SELECT * FROM later UNION ALL SELECT own.*) sale
                        WHERE type = 'shares_sold' AND seq < later.seq
                          AND instrument_id = later.instrument_id
                          AND coalesce(match_id, later.match_id) = later.match_id)))
            END::bigint AS result
        FROM ends own)"""
