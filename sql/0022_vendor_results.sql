-- What a vendor has said of a match since its full time. See ftl_actors/match/vendor_results.py.
CREATE TABLE vendor_results (
    match_id  text COLLATE "C" PRIMARY KEY,
    looked_at bigint NOT NULL,
    -- The vendor's latest whole result, or null while it agrees with the match.
    snapshot  text,
    -- The ids of the offers that an admin has turned down.
    dismissed text[] NOT NULL DEFAULT '{}'
);

-- A hand-run match takes its lag when it is scheduled. Those still to come that took the default
-- of 25 seconds, or were scheduled before there were lags, get the default of two minutes.
UPDATE matches SET progress = progress::jsonb || jsonb_build_object('lag_seconds', coalesce(
    (SELECT value::numeric FROM admin_settings WHERE name = 'hand_lag_seconds'), 120))
WHERE source = 'hand' AND state = 'scheduled' AND (
    NOT progress::jsonb ? 'lag_seconds' OR progress::jsonb->'lag_seconds' = '25'
    AND NOT EXISTS (SELECT FROM admin_settings WHERE name = 'hand_lag_seconds'));
