-- People: who they are, where they play from, their logins, and what admins did.

CREATE TABLE districts (
    id   text PRIMARY KEY,
    name text NOT NULL
);

INSERT INTO districts (id, name)
SELECT lower(name), name
FROM unnest(ARRAY[
    'Alappuzha', 'Ernakulam', 'Idukki', 'Kannur', 'Kasaragod', 'Kollam', 'Kottayam',
    'Kozhikode', 'Malappuram', 'Palakkad', 'Pathanamthitta', 'Thiruvananthapuram',
    'Thrissur', 'Wayanad'
]) AS name;

-- A user's district and suspension are in their wallet, where the scripts can see them.
CREATE TABLE users (
    id         text COLLATE "C" PRIMARY KEY,
    -- What a sign-in recognises: 'google:<subject>', 'dev:<name>' or 'bot:<name>'.
    subject    text NOT NULL UNIQUE,
    name       text NOT NULL,
    email      text,
    role       text NOT NULL DEFAULT 'user' CHECK (role IN ('user', 'admin')),
    is_bot     boolean NOT NULL DEFAULT false,
    created_at bigint NOT NULL
);
CREATE INDEX users_by_email ON users (email);

-- One row per signed-in device.
CREATE TABLE logins (
    id         text PRIMARY KEY,
    user_id    text COLLATE "C" NOT NULL REFERENCES users ON DELETE CASCADE,
    -- SHA-256 of the one refresh token that is good now.
    token_hash bytea NOT NULL,
    expires_at bigint NOT NULL
);
CREATE INDEX logins_by_user ON logins (user_id);

CREATE TABLE admin_log (
    id       bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    at       bigint NOT NULL,
    -- Null for the command line.
    admin_id text COLLATE "C" REFERENCES users,
    action   text NOT NULL,
    target   text,
    detail   json NOT NULL
);
