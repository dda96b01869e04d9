-- Seasons, restarts, and what the leaderboards of the week and of movers start from.

CREATE TABLE seasons (
    id               integer PRIMARY KEY,
    name             text NOT NULL,
    starting_balance bigint,
    started_at       bigint,
    ended_at         bigint,
    marks            json,
    version          bigint NOT NULL
);
-- A game that has been played becomes its own first season.
INSERT INTO seasons (id, name, started_at, version)
SELECT 1, 'Season 1', coalesce(min(at), (extract(epoch FROM now()) * 1000)::bigint), 1
FROM ledger WHERE seq = 1;

CREATE TABLE season_standings (
    season_id       integer NOT NULL,
    user_id         text COLLATE "C" NOT NULL,
    district_id     text NOT NULL,
    opening_balance bigint NOT NULL,
    realized        bigint NOT NULL,
    invested        bigint NOT NULL,
    exits           bigint NOT NULL,
    wins            bigint NOT NULL,
    PRIMARY KEY (season_id, user_id)
);

ALTER TABLE wallets ADD COLUMN restarted_at bigint NOT NULL DEFAULT 0;

-- The wallets' figures as they stood at a time. See community/baselines.py.
CREATE TABLE baselines (
    name text PRIMARY KEY,
    at   bigint NOT NULL
);

CREATE TABLE baseline_wallets (
    name     text NOT NULL,
    user_id  text COLLATE "C" NOT NULL,
    realized bigint NOT NULL,
    invested bigint NOT NULL,
    PRIMARY KEY (name, user_id)
);
