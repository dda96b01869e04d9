-- Slopes that go with `crowd_impact`, and XP for each match. ftl_actors/records.py explains the columns.

-- A slope is a default unless an admin gave it, which the admin log tells.
ALTER TABLE instruments
    ADD COLUMN k_is_default     boolean NOT NULL DEFAULT true,
    ADD COLUMN k_mod_is_default boolean NOT NULL DEFAULT true;
UPDATE instruments
SET k_is_default = detail->>'k' IS NULL, k_mod_is_default = detail->>'kMod' IS NULL
FROM admin_log WHERE action = 'create_instrument' AND target = instruments.id;
-- No default is as steep as these, whatever the log has lost.
UPDATE instruments SET k_is_default = false WHERE k > 1000;
UPDATE instruments SET k_mod_is_default = false WHERE k_mod > 1e13;

UPDATE instruments SET payout = (payout::jsonb || jsonb_build_object('k_mod', k_mod))::json
WHERE payout IS NOT NULL;

ALTER TABLE cfd_positions ADD COLUMN opened_base bigint NOT NULL DEFAULT 0;
UPDATE cfd_positions SET opened_base = open_price WHERE closed_at IS NULL;
UPDATE position_outbox
SET payload = (payload::jsonb || jsonb_build_object('opened_base', payload->'open_price'))::json;

CREATE OR REPLACE VIEW every_position AS
SELECT * FROM cfd_positions kept
WHERE NOT EXISTS (SELECT FROM position_outbox WHERE id = kept.id AND version > kept.version)
UNION ALL
SELECT waiting.*
FROM position_outbox, json_populate_record(NULL::cfd_positions, payload) waiting
WHERE NOT EXISTS (SELECT FROM cfd_positions WHERE id = waiting.id AND version >= waiting.version);

-- The flusher needs `batch` to be the last column.
ALTER TABLE ledger RENAME COLUMN batch TO earlier_batch;
ALTER TABLE ledger ADD COLUMN played boolean, ADD COLUMN batch bigint NOT NULL DEFAULT 0;
UPDATE ledger SET batch = earlier_batch WHERE earlier_batch <> 0;
ALTER TABLE ledger DROP COLUMN earlier_batch;
CREATE INDEX ledger_by_batch ON ledger (batch);

-- What each fan did in each match, before its cap and any void. community/counters.py explains it.
CREATE TABLE match_deeds (
    user_id      text COLLATE "C" NOT NULL,
    match_id     text COLLATE "C" NOT NULL,
    trades       integer NOT NULL,
    share_buys   integer NOT NULL,
    full_trades  integer NOT NULL DEFAULT 0,
    wins         integer NOT NULL DEFAULT 0,
    short_wins   integer NOT NULL DEFAULT 0,
    big_wins     integer NOT NULL DEFAULT 0,
    take_profits integer NOT NULL DEFAULT 0,
    stop_losses  integer NOT NULL DEFAULT 0,
    payouts      integer NOT NULL DEFAULT 0,
    referrals    integer NOT NULL DEFAULT 0,
    voids        integer NOT NULL DEFAULT 0,
    PRIMARY KEY (user_id, match_id)
) WITH (fillfactor = 70);
INSERT INTO match_deeds (user_id, match_id, trades, share_buys)
SELECT user_id, match_id, count(*), count(*) FILTER (WHERE type = 'shares_bought') FROM ledger
WHERE type IN ('position_opened', 'shares_bought') AND match_id IS NOT NULL
  AND batch <= (SELECT batch FROM ledger_cursor)
GROUP BY user_id, match_id;

-- No entry so far is `played`, so all that fans have earned by their bets is carried, as of their
-- last entry.
DROP TABLE deeds_carried;
CREATE TABLE deeds_carried AS
SELECT user_id, seq, at, full_trades, wins, short_wins, big_wins, take_profits, stop_losses, payouts
FROM deeds, LATERAL (
    SELECT seq, at FROM ledger
    WHERE user_id = deeds.user_id AND batch <= (SELECT batch FROM ledger_cursor)
    ORDER BY seq DESC LIMIT 1) latest;
ALTER TABLE deeds_carried ADD PRIMARY KEY (user_id);
