-- Putting a match right. ftl_actors/records.py explains the columns.

ALTER TABLE matches
    ADD COLUMN outcome   text,
    ADD COLUMN revisions integer NOT NULL DEFAULT 0,
    ADD COLUMN revised   integer NOT NULL DEFAULT 0;

ALTER TABLE match_events ADD COLUMN incident_id text;
ALTER TABLE match_prices ADD COLUMN version bigint NOT NULL DEFAULT 0;

CREATE TABLE match_revisions (
    match_id     text COLLATE "C" NOT NULL,
    number       integer NOT NULL,
    description  text NOT NULL,
    reason       text NOT NULL,
    is_void      boolean NOT NULL,
    news         json NOT NULL,
    corrected_to text COLLATE "C" NOT NULL,
    is_done      boolean NOT NULL,
    at           bigint NOT NULL,
    version      bigint NOT NULL,
    PRIMARY KEY (match_id, number)
);
CREATE INDEX match_revisions_owed ON match_revisions (at) WHERE NOT is_done;

-- A match's corrections can come weeks after its fills. No order adds to this index.
CREATE INDEX ledger_corrections ON ledger (match_id) WHERE type = 'late_news';

ALTER TABLE wallets ADD COLUMN reliefs bigint[];
UPDATE wallets SET reliefs = ARRAY[relief_at, relief] WHERE relief > 0;
ALTER TABLE wallets DROP COLUMN relief, DROP COLUMN relief_at;

-- Late news that was still being corrected for is one part of a move.
UPDATE past_prices SET moments = (
    SELECT coalesce(jsonb_agg(CASE WHEN jsonb_typeof(moment->'news') = 'array' THEN
        jsonb_set(moment, '{news}', (
            SELECT jsonb_agg(jsonb_set(news, '{event,parts}',
                                       jsonb_build_array(jsonb_build_array(news->'since', news->'move')))
                             ORDER BY place)
            FROM jsonb_array_elements(moment->'news') WITH ORDINALITY items (news, place)))
        ELSE moment END ORDER BY place), '[]')
    FROM jsonb_array_elements(moments::jsonb) WITH ORDINALITY kept (moment, place))::json;

-- Corrections so far have all been counted on the leaderboards, so none is carried.
ALTER TABLE wallets ADD COLUMN carried bigint NOT NULL DEFAULT 0;
ALTER TABLE ledger ADD COLUMN carried bigint;
ALTER TABLE positions ADD COLUMN carried bigint NOT NULL DEFAULT 0;
ALTER TABLE cfd_positions ADD COLUMN carried bigint NOT NULL DEFAULT 0;
UPDATE position_outbox SET payload = (payload::jsonb || '{"carried": 0}')::json;

CREATE INDEX matches_abandoned ON matches (id) WHERE outcome = 'abandoned';
ALTER TABLE baselines ADD COLUMN revisions bigint NOT NULL DEFAULT 0;
