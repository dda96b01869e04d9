-- Give the rows of the first release what every later row has, so that no reader needs a fallback.

-- The exit that ends a position or a holding has its whole profit and stake. One fan's holdings in
-- a player have no ids, and are told apart by how many have ended before.
WITH exits AS (
    SELECT user_id, seq, instrument_id, profit, stake,
           CASE type WHEN 'position_closed' THEN ref ELSE (count(won) OVER earlier)::text END AS bet
    FROM ledger
    WHERE number IS NULL AND type IN ('position_closed', 'shares_sold')
    WINDOW earlier AS (PARTITION BY user_id, instrument_id, type ORDER BY seq
                       ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING)
), bets AS (
    SELECT user_id, max(seq) AS seq, sum(profit) AS result, sum(stake) AS staked
    FROM exits GROUP BY user_id, instrument_id, bet
)
UPDATE ledger SET result = bets.result, staked = bets.staked
FROM bets WHERE (ledger.user_id, ledger.seq) = (bets.user_id, bets.seq) AND won IS NOT NULL;

-- Its fills come before every numbered one.
UPDATE ledger SET number = 0 WHERE number IS NULL AND stake IS NOT NULL;

-- The reply to an amendment values its position. These are valued at the player's present price.
UPDATE requests SET reply = (reply::jsonb || jsonb_build_object(
    'quote', live_base,
    'profit', floor(
        CASE reply->>'direction' WHEN 'long' THEN 1 ELSE -1 END
        * (live_base - (reply->>'open_price')::numeric) * (reply->>'lots')::numeric / 2000)::bigint
))::json
FROM instruments
WHERE instruments.id = reply->>'instrument_id'
  AND reply->>'opened_lots' IS NOT NULL AND reply->>'quote' IS NULL;

-- Events that an operator had entered, and the match's actor had yet to price, join the players'
-- counts, as `Line.after` in feed/snapshot.py would have it. Prices and the score follow from those.
DO $$
DECLARE
    waiting record;
    lines jsonb;
    moment jsonb;
    player text;
    what text;
    more integer;
    counts jsonb;
    crossings jsonb;
    is_on boolean;
    stays_on boolean;
BEGIN
    FOR waiting IN
        SELECT id, progress::jsonb AS progress FROM matches
        WHERE state = 'live' AND source = 'hand' AND progress LIKE '%"pending":%'
    LOOP
        lines := coalesce(waiting.progress #> '{priced,lines}', '{}');
        FOR moment IN SELECT jsonb_array_elements(waiting.progress->'pending') LOOP
            player := moment->>1;
            what := moment->>2;
            more := coalesce((moment->>3)::integer, 1);
            counts := coalesce(lines->player->'counts', '{}');
            crossings := coalesce(lines->player->'crossings', '[]');
            is_on := jsonb_array_length(crossings) % 2 = 1;
            IF what IN ('sub_on', 'sub_off') THEN
                stays_on := (what = 'sub_on') = (more > 0);
            ELSE
                stays_on := is_on AND NOT (what = 'red_card' AND more > 0);
                counts := jsonb_strip_nulls(counts || jsonb_build_object(
                    what, nullif(coalesce((counts->>what)::integer, 0) + more, 0)));
            END IF;
            IF stays_on <> is_on THEN
                crossings := crossings || (moment->0);
            END IF;
            lines := lines || jsonb_build_object(
                player, jsonb_build_object('counts', counts, 'crossings', crossings));
        END LOOP;
        UPDATE matches SET progress = jsonb_set(waiting.progress - 'pending', '{priced,lines}', lines)
        WHERE id = waiting.id;
    END LOOP;
END $$;
