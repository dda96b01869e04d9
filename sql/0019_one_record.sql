-- One record a season for each person, and links that end with their maker's role.

-- lua/shared/gifts.lua explains the first two.
ALTER TABLE wallets
    ADD gift_share bigint NOT NULL DEFAULT 0,
    ADD handicap   bigint NOT NULL DEFAULT 0,
    ADD unapproved boolean NOT NULL DEFAULT false;
CREATE INDEX wallets_unranked ON wallets (user_id) WHERE suspended OR unapproved;
CREATE INDEX ledger_gifts ON ledger (at) WHERE type IN ('referral_bonus', 'restart');

-- Gifts that have been paid already change no table. See community/scores.py.
INSERT INTO baselines
SELECT 'gifts', max(at) + 1 FROM ledger WHERE type IN ('referral_bonus', 'restart') HAVING count(*) > 0;

ALTER TABLE season_standings
    ADD gift_share bigint NOT NULL DEFAULT 0,
    ADD handicap   bigint NOT NULL DEFAULT 0;

-- auth/rejoining.py explains this.
CREATE TABLE departures (
    fingerprint bytea PRIMARY KEY,
    wallet_id   text COLLATE "C" NOT NULL REFERENCES users,
    season_id   integer NOT NULL
);

ALTER TABLE users
    -- Whether it took over the loss of a deleted account.
    ADD rejoined         boolean NOT NULL DEFAULT false,
    -- The person for whom their invite was made.
    ADD invited_as       text,
    -- Only the calendar key of this version works.
    ADD calendar_version integer NOT NULL DEFAULT 0;
CREATE INDEX users_rejoined ON users (created_at) WHERE rejoined;

-- `issued_by` is null for the command line.
ALTER TABLE invites
    ADD issued_by text COLLATE "C" REFERENCES users,
    ADD person    text;
ALTER TABLE password_resets ADD issued_by text COLLATE "C" REFERENCES users;

CREATE INDEX admin_log_by_target ON admin_log (target);

UPDATE invites SET issued_by = (
    SELECT min(admin_id) FROM admin_log WHERE target = invites.id AND action = 'create_invite');
UPDATE password_resets SET issued_by = (
    SELECT admin_id FROM admin_log WHERE target = user_id AND action = 'issue_reset_link' AND done
    ORDER BY id DESC LIMIT 1);

-- Some providers give the email address as the name.
UPDATE users SET name = 'Fan' WHERE subject ~ '^(google|oidc):' AND name ~ '\S@\S+\.\S';
