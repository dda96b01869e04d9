-- Give every stored match its incidents, marks and count_times, as ftl_actors/match/progress.py has
-- them. The players' lines say what stands; match_events and event_times say when it happened.

UPDATE matches SET outcome = 'abandoned'
WHERE outcome IS NULL AND progress::jsonb #> '{belief,is_cut_short}' = 'true';

-- The first release kept a match's prices only as ticks. Where those are gone, or an admin set a
-- price during play, the base is not known, and the match cannot be revised.
INSERT INTO match_prices (match_id, instrument_id, base_price, final_price, at)
SELECT id, player, before.live_base, whistle.settle_price, whistle.at
FROM matches, unnest(instrument_ids) player,
     LATERAL (SELECT * FROM price_ticks
              WHERE instrument_id = player AND at <= kick_off_at
              ORDER BY at DESC, entry DESC LIMIT 1) before,
     LATERAL (SELECT * FROM price_ticks
              WHERE instrument_id = player AND source IN ('full_time', 'admin')
                AND at > kick_off_at AND at <= coalesce(settled_at, at)
              ORDER BY at, entry LIMIT 1) whistle
WHERE state IN ('settling', 'settled') AND whistle.source = 'full_time'
  AND NOT EXISTS (SELECT FROM match_prices WHERE (match_id, instrument_id) = (id, player));

CREATE TEMP TABLE played_matches AS
SELECT id AS match_id, state, kick_off_at, minute_ms, lag_ms, last_played, stored,
       (stored #>> '{priced,minute}')::integer AS last_minute,
       coalesce((stored #>> '{belief,stoppage,45}')::numeric, 0) AS first_half_added,
       source = 'hand' AND stored->'is_scripted' IS DISTINCT FROM 'true' AS is_entered,
       -- When the feed last stood as it is stored, erring early.
       round(greatest(
           kick_off_at + greatest(last_played, 0) * minute_ms * (state = 'live')::integer,
           (SELECT max(at) FROM match_events WHERE match_id = id),
           coalesce((SELECT min(at) FROM match_prices WHERE match_id = id), settled_at),
           CASE WHEN state = 'live' AND source = 'hand' THEN
               (stored #>> '{clock,running_since}')::numeric * 1000
               + (last_played - (stored #>> '{clock,banked_minutes}')::numeric) * minute_ms END
       ))::bigint AS last_at
FROM matches,
     LATERAL (SELECT progress::jsonb AS stored OFFSET 0) parsed,
     LATERAL (SELECT 60000 / coalesce((stored #>> '{clock,speed}')::numeric, 1) AS minute_ms,
                     (stored #>> '{priced,played}')::numeric AS last_played) clock,
     LATERAL (SELECT round(coalesce((stored->>'lag_seconds')::numeric, 0) * minute_ms / 60)::bigint
                  AS lag_ms) lag
WHERE kick_off_at IS NOT NULL AND stored ? 'priced' AND NOT stored ? 'marks';

CREATE TEMP TABLE played_lines AS
SELECT match_id, entrant->>0 AS player_id, (entrant->>1) COLLATE "C" AS instrument_id,
       entrant->>2 AS team, entrant->4 = 'true' AS starter,
       coalesce(stored #> ARRAY['priced', 'lines', entrant->>0, 'counts'], '{}') AS counts,
       coalesce(stored #> ARRAY['priced', 'lines', entrant->>0, 'crossings'], '[]') AS crossings,
       stored #> ARRAY['event_times', 'standing', entrant->>0] AS times,
       (stored #>> '{event_times,origin}')::bigint AS origin
FROM played_matches, jsonb_array_elements(stored->'entrants') entrant;

-- One row for each thing that a player did. `told_at` is when it was priced, and `main` is the deed
-- whose incident it belongs to.
CREATE TEMP TABLE played_deeds (
    deed        bigserial PRIMARY KEY,
    main        bigint,
    match_id    text COLLATE "C",
    player_id   text,
    team        text,
    what        text,
    seq         integer,
    minute      integer,
    played      numeric,
    told_at     bigint,
    happened_at bigint
);

-- Coming on and going off, each with the event of its kind that is as far from the last. A player
-- who was sent off has no event for leaving: his red card is made that crossing further down.
INSERT INTO played_deeds (match_id, player_id, team, what, seq, minute, played, told_at, happened_at)
SELECT match_id, player_id, team, what, seq, coalesce(minute, least(ceil(played), last_minute)),
       played, told_at, max(told_at) OVER (PARTITION BY match_id, player_id ORDER BY place) - lag_ms
FROM played_lines line JOIN played_matches USING (match_id),
     jsonb_array_elements(crossings) WITH ORDINALITY crossed (crossing, place),
     LATERAL (SELECT crossing::numeric AS played,
                     CASE place % 2 WHEN 1 THEN 'sub_on' ELSE 'sub_off' END AS what) its
     LEFT JOIN LATERAL (
         SELECT seq, minute, at FROM match_events
         WHERE (match_id, instrument_id, action) = (line.match_id, line.instrument_id, what)
         ORDER BY seq DESC OFFSET (jsonb_array_length(crossings) - place) / 2 LIMIT 1) event ON true,
     LATERAL (SELECT coalesce(at, least(round(kick_off_at + played * minute_ms), last_at))::bigint
                  AS told_at) told
WHERE (place > 1 OR NOT starter) AND NOT (
    counts ? 'red_card' AND what = 'sub_off' AND place = jsonb_array_length(crossings)
    AND 'sub_off' IS DISTINCT FROM (
        SELECT action FROM match_events
        WHERE (match_id, instrument_id) = (line.match_id, line.instrument_id) AND action LIKE 'sub%'
        ORDER BY seq DESC LIMIT 1))
ORDER BY match_id, player_id, place;

-- A player's nth of an action is the last event that took his count to n. It happened when
-- event_times says, or else when it moved his price, which the first release did just before.
WITH counted AS (
    SELECT *, sum(count) OVER (PARTITION BY match_id, instrument_id, action ORDER BY seq) AS total
    FROM match_events
), events AS (
    SELECT DISTINCT ON (match_id, instrument_id, action, nth)
           match_id, instrument_id, action AS what, nth, seq, minute, at
    FROM counted, generate_series(total - count + 1, total) nth
    ORDER BY match_id, instrument_id, action, nth, seq DESC
), standing AS (
    SELECT line.*, what, nth, origin + (times->what->>(nth - had::integer - 1))::bigint AS dated
    FROM played_lines line JOIN played_matches USING (match_id),
         jsonb_each_text(counts) listed (what, had), generate_series(1, had::integer) nth
    WHERE is_entered OR state = 'live' OR what IN (
        'goal', 'own_goal', 'shot_on_target', 'assist', 'goal_conceded', 'yellow_card', 'red_card')
)
INSERT INTO played_deeds (match_id, player_id, team, what, seq, minute, played, told_at, happened_at)
SELECT match_id, player_id, team, what, seq, shown,
       greatest(least(shown - 0.5 + first_half_added * (shown > 45)::integer, last_played,
                      CASE WHEN is_entered THEN (at - kick_off_at) / minute_ms END), 0),
       coalesce(at, last_at),
       coalesce(dated, (SELECT max(tick.at) FROM price_ticks tick
                        WHERE tick.instrument_id = standing.instrument_id AND source = 'event'
                          AND tick.at BETWEEN events.at - 1000 AND events.at), at, last_at)
FROM standing LEFT JOIN events USING (match_id, instrument_id, what, nth)
     JOIN played_matches USING (match_id), LATERAL (SELECT coalesce(minute, last_minute) AS shown) its
ORDER BY match_id, seq, nth;

CREATE INDEX ON played_deeds (match_id, what);
CREATE INDEX ON played_deeds (main);
ANALYZE played_deeds;

-- A red card is his last crossing, or comes after it if he was on the bench.
UPDATE played_deeds red SET
    played = CASE WHEN jsonb_array_length(crossings) - starter::integer > subs.count
                  THEN (crossings->>-1)::numeric ELSE greatest(red.played, subs.played) END,
    happened_at = greatest(red.happened_at, subs.happened_at)
FROM played_lines line, LATERAL (
    SELECT count(*), max(played) AS played, max(happened_at) AS happened_at FROM played_deeds
    WHERE (match_id, player_id) = (line.match_id, line.player_id) AND what IN ('sub_on', 'sub_off')) subs
WHERE (red.match_id, red.player_id, red.what) = (line.match_id, line.player_id, 'red_card');

-- A goal takes the shot, the assist and the concession that are nearest to it in time, and a player
-- who goes off takes the one who came on with him.
DO $$
DECLARE
    pair record;
BEGIN
    FOR pair IN
        SELECT whole.deed AS whole, part.deed AS part, part.what
        FROM played_deeds whole JOIN played_deeds part USING (match_id) JOIN played_matches USING (match_id),
             LATERAL (SELECT least(abs(whole.happened_at - part.happened_at),
                                   abs(whole.told_at - part.told_at)) / minute_ms AS minutes,
                             whole.player_id = part.player_id AS is_his,
                             whole.team IS NOT DISTINCT FROM part.team AS is_same_team) apart
        WHERE whole.what IN ('goal', 'own_goal', 'sub_off') AND CASE whole.what || ' ' || part.what
            WHEN 'goal shot_on_target' THEN is_his AND minutes <= 0.5
            WHEN 'goal assist' THEN is_same_team AND NOT is_his AND minutes <= 3
            WHEN 'goal goal_conceded' THEN NOT is_same_team AND minutes <= 3
            WHEN 'own_goal goal_conceded' THEN is_same_team AND minutes <= 3
            WHEN 'sub_off sub_on' THEN
                is_same_team AND NOT is_his AND whole.played = part.played AND minutes = 0 END
        ORDER BY minutes, abs(whole.seq - part.seq), whole.deed, part.deed
    LOOP
        UPDATE played_deeds SET main = pair.whole
        WHERE deed = pair.part AND main IS NULL
          AND NOT EXISTS (SELECT FROM played_deeds WHERE main = pair.whole AND what = pair.what);
    END LOOP;
END $$;

-- What is left is an incident by itself, unless a feed only counted it.
UPDATE played_deeds SET main = deed FROM played_matches
WHERE played_matches.match_id = played_deeds.match_id AND main IS NULL AND (is_entered OR what IN (
    'goal', 'own_goal', 'assist', 'goal_conceded', 'yellow_card', 'red_card', 'sub_on', 'sub_off'));

CREATE TEMP TABLE played_incidents AS
SELECT whole.match_id, whole.deed, whole.minute, whole.played, whole.happened_at,
       row_number() OVER (PARTITION BY whole.match_id
                          ORDER BY whole.played, whole.happened_at, whole.deed) AS id,
       jsonb_agg(jsonb_build_array(part.player_id, part.what)
                 ORDER BY part.deed <> whole.deed, part.deed) AS parts
FROM played_deeds whole JOIN played_deeds part ON part.main = whole.deed GROUP BY whole.deed;

UPDATE match_events event SET incident_id = incident.id
FROM played_deeds part JOIN played_incidents incident ON incident.deed = part.main
WHERE (event.match_id, event.seq) = (part.match_id, part.seq);

-- A minute began at most a minute before its first event. Minutes with none are counted back from
-- a later mark, so the 45th gets one by counting on: the break is then not taken for play.
CREATE TEMP TABLE played_marks AS
WITH seen AS (
    SELECT match_id, minute, min(at) AS at FROM (
        SELECT match_id, minute, at FROM match_events
        UNION ALL SELECT match_id, last_minute, last_at FROM played_matches) told
    GROUP BY match_id, minute
), begun AS (
    SELECT match_id, minute, greatest(at - minute_ms, kick_off_at) AS at
    FROM seen JOIN played_matches USING (match_id) WHERE minute BETWEEN 2 AND last_minute
    UNION ALL SELECT match_id, minute, kick_off_at
    FROM played_matches, generate_series(0, least(last_minute, 1)) minute
), minutes AS (
    SELECT * FROM begun
    UNION ALL (SELECT DISTINCT ON (match_id) match_id, 45, at + (45 - minute) * minute_ms
               FROM begun JOIN played_matches USING (match_id)
               WHERE minute <= 45 AND last_minute > 45 ORDER BY match_id, minute DESC)
), marks AS (
    SELECT match_id, minute, at - lag_ms AS at,
           greatest(least(minute - 1 + first_half_added * (minute > 45)::integer, last_played), 0) AS played
    FROM minutes JOIN played_matches USING (match_id)
    UNION SELECT match_id, last_minute, last_at - lag_ms, greatest(last_played, 0) FROM played_matches
)
SELECT match_id, minute, played,
       round(min(at) OVER (PARTITION BY match_id ORDER BY minute DESC, at DESC))::bigint AS at
FROM marks;

WITH incidents AS (
    SELECT match_id, jsonb_agg(jsonb_build_object(
        'id', id::text, 'parts', parts, 'minute', minute, 'played', played, 'happened_at', happened_at
    ) ORDER BY id) AS incidents
    FROM played_incidents GROUP BY match_id
), marks AS (
    SELECT match_id, min(at) AS origin,
           jsonb_agg(jsonb_build_array(minute, played, at) ORDER BY minute, played, at) AS marks
    FROM played_marks GROUP BY match_id
), of_actions AS (
    SELECT match_id, player_id, what, jsonb_agg(happened_at - origin ORDER BY deed) AS times
    FROM played_deeds JOIN marks USING (match_id) WHERE main IS NULL GROUP BY match_id, player_id, what
), count_times AS (
    SELECT match_id, jsonb_object_agg(player_id, his) AS count_times FROM (
        SELECT match_id, player_id, jsonb_object_agg(what, times) AS his
        FROM of_actions GROUP BY match_id, player_id) of_players
    GROUP BY match_id
)
UPDATE matches SET progress = stored - 'event_times' || jsonb_build_object(
    'incidents', coalesce(incidents, '[]'), 'marks', marks, 'count_times', coalesce(count_times, '{}'))
FROM played_matches JOIN marks USING (match_id) LEFT JOIN incidents USING (match_id)
     LEFT JOIN count_times USING (match_id)
WHERE id = match_id;

UPDATE matches SET progress = progress::jsonb - 'event_times' WHERE progress LIKE '%"event\_times"%';

DROP TABLE played_matches, played_lines, played_deeds, played_incidents, played_marks;
