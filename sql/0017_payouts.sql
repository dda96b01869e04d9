-- The whistle opens a player again at once, and leaves him the prices at which older books are paid.

ALTER TABLE instruments ADD COLUMN payout json;

-- A game that was stopped during a full time goes on as if its whistle had done that.
UPDATE trail_peaks SET long = '{}', short = '{}'
WHERE instrument_id IN (SELECT id FROM instruments WHERE settle_price IS NOT NULL);

UPDATE instruments SET
    payout = json_build_object('match_id', match_id, 'number', (SELECT entry FROM league_state),
                               'price', settle_price, 'live_base', live_base),
    base_price = live_base, form = 1, net_shares = 0, net_lots = 0, open_lots = 0,
    frozen = false, match_id = NULL,
    k = CASE WHEN k > 1000 THEN k ELSE least(k, floor(live_base::numeric * live_base / 1e9)) END
WHERE settle_price IS NOT NULL;

ALTER TABLE instruments DROP COLUMN settle_price;
