-- Keys for programs. A key's id is also its tag in tokens and in `ended_logins`.
CREATE TABLE api_keys (
    id           text COLLATE "C" PRIMARY KEY,
    user_id      text COLLATE "C" NOT NULL REFERENCES users,
    name         text NOT NULL,
    scope        text NOT NULL CHECK (scope IN ('read', 'trade', 'feed')),
    key_hash     bytea NOT NULL UNIQUE,
    created_at   bigint NOT NULL,
    last_used_at bigint
);
CREATE INDEX api_keys_by_user ON api_keys (user_id);
