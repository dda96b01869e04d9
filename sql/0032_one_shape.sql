-- Give older rows what every later row has, so that no reader needs a fallback.

-- A correction lists the parts of its move. One that did not reached no fill before its match.
UPDATE ledger news SET event = (event::jsonb || jsonb_build_object('parts', jsonb_build_array(
    jsonb_build_array(greatest((event->>'happened_at')::bigint, (
        SELECT min(at) FROM ledger
        WHERE (user_id, instrument_id, match_id) = (news.user_id, news.instrument_id, news.match_id)
          AND stake IS NOT NULL)), price))))::json
WHERE type = 'late_news' AND event->>'parts' IS NULL AND event->>'action' <> 'void';

-- The first replies to closes, and to amendments, which hold their position.
UPDATE requests SET reply = ('{"corrected": 0}' || reply::jsonb)::json
WHERE reply->>'remaining_lots' IS NOT NULL AND reply->>'corrected' IS NULL;
UPDATE requests
SET reply = ('{"number": 0, "corrected": 0, "carried": 0, "opened_base": 0}' || reply::jsonb)::json
WHERE reply->>'opened_lots' IS NOT NULL AND reply->>'opened_base' IS NULL;

-- A match goes on being priced by the rates that it kicked off with. See `Rates` in rules/pricing.py.
UPDATE matches SET progress = jsonb_set(progress::jsonb, '{pricing,ratings}', (
    SELECT jsonb_object_agg(player, jsonb_set(rating, '{1}', (rating->1) || '[240, ["goal_conceded"]]'))
    FROM jsonb_each(progress::jsonb #> '{pricing,ratings}') rated (player, rating)))
WHERE jsonb_path_exists(nullif(progress, '')::jsonb, 'strict $.pricing.ratings.*[1] ? (@.size() == 2)',
                        silent => true);

-- A goal that the score has overruled is its scorer's first in that minute.
UPDATE matches SET progress = jsonb_set(progress::jsonb, '{belief,overruled}', (
    SELECT jsonb_agg(goal || '0') FROM jsonb_array_elements(progress::jsonb #> '{belief,overruled}') goal))
WHERE jsonb_array_length(nullif(progress, '')::jsonb #> '{belief,overruled,0}') = 2;

-- A notification in plain English keeps that, and gets a sentence for other languages where its facts
-- are enough. The form is that of `stored` in words/transport.py, with the English as a fourth item.
CREATE FUNCTION pg_temp.sentence(key text, filling jsonb DEFAULT '{}', many text DEFAULT NULL)
RETURNS jsonb LANGUAGE sql AS 'SELECT jsonb_build_array(key, many, filling)';

WITH facts AS (
    SELECT user_id, id, kind, title, message, cents, jsonb_build_object('type', 'money', 'cents', cents) AS money,
           CASE WHEN kind IN ('stop_loss', 'take_profit', 'washout') THEN coalesce(
               substring(message FROM '^Your (?:long|short) on (.+) closed at '),
               substring(message FROM '^(.+): your bet ended at ')) END AS player,
           CASE kind WHEN 'full_time' THEN regexp_match(message, '^You won (\d+) of (\d+) ')::int[] END AS won,
           CASE kind WHEN 'achievement' THEN regexp_match(message, '^(.+) Done, for (\d+) XP\.$') END AS deed,
           substring(title FROM '^[^:]+: (.+)') AS subject,
           CASE WHEN cents > 0 THEN 'a profit of {amount}.' WHEN cents < 0 THEN 'a loss of {amount}.'
                ELSE 'no gain or loss.' END AS outcome
    FROM notifications, LATERAL (SELECT coalesce(amount, 0) AS cents) its
    WHERE left(title, 1) <> E'\x1e' AND left(message, 1) <> E'\x1e'
), worded AS (
    SELECT user_id, id, CASE
        WHEN player IS NOT NULL THEN pg_temp.sentence(CASE
            WHEN kind = 'washout' THEN 'Closed: your money ran low'
            WHEN kind = 'stop_loss' THEN CASE WHEN cents < 0 THEN 'Loss cut' ELSE 'Cashed out by your stop' END
            WHEN cents > 0 THEN 'Win banked' ELSE 'Cashed out at your target' END)
        WHEN won IS NOT NULL THEN
            pg_temp.sentence(split_part(title, ':', 1) || ': {score}', jsonb_build_object('score', subject))
        WHEN deed IS NOT NULL THEN pg_temp.sentence(
            'Achievement: {name}', jsonb_build_object('name', pg_temp.sentence(E'an achievement\x04' || subject)))
        WHEN kind = 'margin_warning' THEN pg_temp.sentence('Your money is running low')
        ELSE pg_temp.sentence(title)
    END AS heading, CASE
        WHEN player IS NOT NULL THEN pg_temp.sentence(
            '{player}: your bet ended at {result}.',
            jsonb_build_object('player', player, 'result', money || '{"signed": true}'))
        WHEN won IS NOT NULL THEN pg_temp.sentence(
            'You won {wins} of {count} trade, and finished with ' || outcome,
            jsonb_build_object('wins', won[1], 'count', won[2],
                               'amount', money || jsonb_build_object('cents', abs(cents))),
            'You won {wins} of {count} trades, and finished with ' || outcome)
        WHEN deed IS NOT NULL THEN pg_temp.sentence('{0} {1}', jsonb_build_object(
            '0', pg_temp.sentence(deed[1]),
            '1', pg_temp.sentence('Done, for {xp} XP.', jsonb_build_object('xp', deed[2]::int))))
        WHEN kind = 'margin_warning' THEN
            pg_temp.sentence('If prices keep going against you, your worst bet will be closed.')
        WHEN kind = 'referral' THEN pg_temp.sentence(
            '{name} made a first trade, which earns you {bonus}.',
            jsonb_build_object('name', '{name}', 'bonus', money))
        ELSE pg_temp.sentence(message)
    END AS body
    FROM facts)
UPDATE notifications told
SET title = E'\x1e' || (heading || to_jsonb(title))::text, message = E'\x1e' || (body || to_jsonb(message))::text
FROM worded WHERE (told.user_id, told.id) = (worded.user_id, worded.id);

DROP FUNCTION pg_temp.sentence;

-- If undone: UPDATE notifications SET title = substr(title, 2)::json->>3, message = substr(message, 2)::json->>3 WHERE CASE WHEN left(title, 1) = E'\x1e' THEN substr(title, 2)::json->>3 IS NOT NULL END
