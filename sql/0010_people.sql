-- Passwords, invites, ending logins, and people who must not be named.

-- A subject may also be 'password:<username>', 'oidc:<issuer> <subject>' or 'deleted:<id>'.
ALTER TABLE users
    ADD username      text,
    ADD password_hash text,
    ADD deleted_at    bigint;
CREATE INDEX users_admins ON users (id) WHERE role = 'admin';
CREATE INDEX users_deleted ON users (id) WHERE deleted_at IS NOT NULL;

-- Whatever shows one fan's name to another reads it from here.
CREATE VIEW visible_users AS
SELECT id, name, is_bot, role = 'admin' AS is_admin FROM users
WHERE deleted_at IS NULL AND NOT EXISTS (SELECT FROM wallets WHERE user_id = id AND suspended);

CREATE TABLE invites (
    id         text COLLATE "C" PRIMARY KEY,
    code       text NOT NULL UNIQUE,
    role       text NOT NULL CHECK (role IN ('user', 'admin')),
    -- Printed by `ftl serve`, and good only while the game has no admin.
    is_first   boolean NOT NULL,
    max_uses   integer NOT NULL,
    uses       integer NOT NULL DEFAULT 0,
    created_at bigint NOT NULL,
    expires_at bigint
);

CREATE TABLE password_resets (
    user_id    text COLLATE "C" PRIMARY KEY REFERENCES users,
    code_hash  bytea NOT NULL UNIQUE,
    expires_at bigint NOT NULL
);

ALTER TABLE logins
    ADD started_at   bigint,
    ADD refreshed_at bigint,
    -- With the token before it, this gives the token that is good now.
    ADD salt         bytea,
    ADD user_agent   text;

-- Logins whose access tokens and sockets every process must refuse.
CREATE TABLE ended_logins (
    tag      text PRIMARY KEY,
    user_id  text COLLATE "C" NOT NULL,
    ended_at bigint NOT NULL
);
CREATE INDEX ended_logins_by_age ON ended_logins (ended_at);

-- auth/admin_log.py explains this.
ALTER TABLE admin_log ADD done boolean NOT NULL DEFAULT true;

-- Records hold ids, and names are looked up when they are read.
UPDATE leaderboard_snapshots
SET entries = regexp_replace(entries::text, '"name": ?"([^"\\]|\\.)*",', '', 'g')::json;

-- Whom `{name}` in the message stands for.
ALTER TABLE notifications ADD about_id text COLLATE "C";
UPDATE notifications
SET message = '{name}' || substring(message FROM ' made a first trade, which earns you \S+$')
WHERE kind = 'referral';
UPDATE notifications SET about_id = bonus.ref
FROM (SELECT user_id, id, at, row_number() OVER (PARTITION BY user_id, at ORDER BY id) AS turn
      FROM notifications WHERE kind = 'referral') told
JOIN (SELECT user_id, ref, at, row_number() OVER (PARTITION BY user_id, at ORDER BY seq) AS turn
      FROM ledger WHERE type = 'referral_bonus') bonus USING (user_id, at, turn)
WHERE (notifications.user_id, notifications.id) = (told.user_id, told.id);
