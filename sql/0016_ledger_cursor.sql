-- What follows from the ledger is derived behind a cursor. community/cursor.py explains it.

-- The number of the last change in the flush that wrote the entry. It is 0 for an opening balance,
-- which no flush writes and from which nothing follows, and for entries older than the cursor.
ALTER TABLE ledger ADD COLUMN batch bigint NOT NULL DEFAULT 0;
CREATE INDEX ledger_by_batch ON ledger (batch);

CREATE TABLE ledger_cursor (
    only_row boolean PRIMARY KEY DEFAULT true CHECK (only_row),
    batch    bigint NOT NULL
);
INSERT INTO ledger_cursor (batch) SELECT entry FROM league_state;

-- The first release rewarded trades and wins of any size, and its fans keep what they earned. This
-- is how far their counters stood from today's rules, as of their last trade under that release.
CREATE TABLE deeds_carried (
    user_id     text COLLATE "C" PRIMARY KEY,
    seq         bigint NOT NULL,
    at          bigint NOT NULL,
    full_trades integer NOT NULL,
    wins        integer NOT NULL,
    short_wins  integer NOT NULL,
    big_wins    integer NOT NULL
);
INSERT INTO deeds_carried
SELECT user_id, seq, at, deeds.full_trades - today.full_trades, deeds.wins - today.wins,
       deeds.short_wins - today.short_wins, deeds.big_wins - today.big_wins
FROM deeds JOIN (
    SELECT user_id, max(seq) FILTER (WHERE is_old) AS seq, max(at) FILTER (WHERE is_old) AS at,
           count(*) FILTER (WHERE type IN ('position_opened', 'shares_bought') AND stake >= 500)
               AS full_trades,
           sum(wins - won_before) AS wins,
           sum(CASE direction WHEN 'short' THEN wins - won_before ELSE 0 END) AS short_wins,
           count(*) FILTER (WHERE wins = 1 AND 2 * result >= staked)
               - count(*) FILTER (WHERE won_before = 1 AND 2 * (result - profit) >= staked)
               AS big_wins
    FROM ledger, LATERAL (
        SELECT stake IS NOT NULL AND coalesce(number, 0) = 0 AS is_old,
               ((result >= 100 AND staked >= 500) IS TRUE)::integer AS wins,
               ((type = 'late_news' AND result - profit >= 100 AND staked >= 500) IS TRUE)::integer
                   AS won_before) judged
    GROUP BY user_id HAVING bool_or(is_old)) today USING (user_id)
WHERE (deeds.full_trades, deeds.wins, deeds.short_wins, deeds.big_wins)
   <> (today.full_trades, today.wins, today.short_wins, today.big_wins);

-- `summarised_to` is the last user who has been looked at for a summary. `summarised` is null for a
-- match that owes none to those who held nothing at its whistle, as the first release's do not.
ALTER TABLE processed_fixtures
    ADD COLUMN summarised_to text COLLATE "C" NOT NULL DEFAULT '',
    ALTER COLUMN summarised DROP NOT NULL;
UPDATE processed_fixtures SET summarised = NULL
WHERE summarised AND id IN (
    SELECT match_id FROM match_results result WHERE payouts = 0 AND NOT EXISTS (
        SELECT FROM notifications
        WHERE (user_id, match_id, kind) = (result.user_id, result.match_id, 'full_time')));

-- Every open and close paid for this index. A user's closed positions are found by their ledger.
DROP INDEX cfd_positions_by_user;
