-- The game's ledger. Money is in cents, prices in pips (0.0001), lots in hundredths, and times
-- in epoch milliseconds. ftl_actors/records.py explains the columns.

-- One row: who may flush, and how far the journal has been flushed.
CREATE TABLE league_state (
    only_row   boolean PRIMARY KEY DEFAULT true CHECK (only_row),
    lease      bigint NOT NULL DEFAULT 0,
    renewed_at timestamptz NOT NULL DEFAULT now(),
    epoch      bigint NOT NULL DEFAULT 0,
    entry      bigint NOT NULL DEFAULT 0,
    token      text NOT NULL DEFAULT gen_random_uuid()
);
INSERT INTO league_state DEFAULT VALUES;

-- The other side of every ledger entry: these and all wallets sum to zero.
CREATE TABLE house_accounts (
    name    text PRIMARY KEY,
    balance bigint NOT NULL DEFAULT 0
);
INSERT INTO house_accounts (name) VALUES ('openings'), ('trading');

CREATE TABLE wallets (
    user_id         text COLLATE "C" PRIMARY KEY,
    balance         bigint NOT NULL,
    opening_balance bigint NOT NULL,
    seq             bigint NOT NULL,
    changed_entry   bigint NOT NULL,
    changed_at      bigint NOT NULL,
    checked_entry   bigint NOT NULL,
    checked_at      bigint NOT NULL,
    last_seen       bigint NOT NULL,
    grace_used      bigint NOT NULL,
    warned          boolean NOT NULL,
    suspended       boolean NOT NULL,
    district_id     text NOT NULL,
    realized        bigint NOT NULL,
    invested        bigint NOT NULL,
    exits           bigint NOT NULL,
    wins            bigint NOT NULL,
    version         bigint NOT NULL
) WITH (fillfactor = 70);

CREATE TABLE ledger (
    user_id       text COLLATE "C" NOT NULL,
    seq           bigint NOT NULL,
    type          text NOT NULL,
    amount        bigint NOT NULL,
    balance       bigint NOT NULL,
    at            bigint NOT NULL,
    instrument_id text COLLATE "C",
    match_id      text COLLATE "C",
    ref           text COLLATE "C",
    direction     text,
    price         bigint,
    lots          bigint,
    shares        bigint,
    reason        text,
    stake         bigint,
    profit        bigint,
    won           boolean,
    PRIMARY KEY (user_id, seq)
);

-- Both legs of every entry.
CREATE VIEW ledger_postings AS
SELECT user_id, seq, at, type, 'wallet:' || user_id AS account, amount FROM ledger
UNION ALL
SELECT user_id, seq, at, type,
       CASE type WHEN 'opening_balance' THEN 'house:openings' ELSE 'house:trading' END, -amount
FROM ledger;

CREATE TABLE requests (
    user_id     text COLLATE "C" NOT NULL,
    request_id  text COLLATE "C" NOT NULL,
    fingerprint text NOT NULL,
    reply       json NOT NULL,
    at          bigint NOT NULL,
    PRIMARY KEY (user_id, request_id)
);
CREATE INDEX requests_by_age ON requests (at);

CREATE TABLE instruments (
    id           text COLLATE "C" PRIMARY KEY,
    idx          integer NOT NULL UNIQUE,
    name         text NOT NULL,
    team         text NOT NULL,
    role         text NOT NULL,
    external_id  text,
    base_price   bigint NOT NULL,
    form         double precision NOT NULL,
    live_base    bigint NOT NULL,
    k            bigint NOT NULL,
    k_mod        bigint NOT NULL,
    net_shares   bigint NOT NULL,
    net_lots     bigint NOT NULL,
    open_lots    bigint NOT NULL,
    active       boolean NOT NULL,
    frozen       boolean NOT NULL,
    match_id     text COLLATE "C",
    settle_price bigint,
    priced_at    bigint NOT NULL,
    version      bigint NOT NULL
) WITH (fillfactor = 50);

CREATE TABLE price_ticks (
    instrument_id text COLLATE "C" NOT NULL,
    entry         bigint NOT NULL,
    at            bigint NOT NULL,
    source        text NOT NULL,
    price         bigint NOT NULL,
    live_base     bigint NOT NULL,
    net_lots      bigint NOT NULL,
    settle_price  bigint,
    swept         boolean NOT NULL
) PARTITION BY RANGE (at);
CREATE INDEX price_ticks_by_instrument ON price_ticks (instrument_id, at, entry);
CREATE TABLE price_ticks_default PARTITION OF price_ticks DEFAULT;

CREATE TABLE cfd_positions (
    id            text COLLATE "C" PRIMARY KEY,
    user_id       text COLLATE "C" NOT NULL,
    instrument_id text COLLATE "C" NOT NULL,
    serial        bigint NOT NULL,
    direction     text NOT NULL,
    lots          bigint NOT NULL,
    opened_lots   bigint NOT NULL,
    open_price    bigint NOT NULL,
    opened_at     bigint NOT NULL,
    stop_loss     bigint,
    take_profit   bigint,
    trailing_stop bigint,
    best_price    bigint,
    realized      bigint NOT NULL,
    close_price   bigint,
    closed_at     bigint,
    closed_by     text,
    version       bigint NOT NULL
);
CREATE INDEX cfd_positions_by_user ON cfd_positions (user_id, serial);
CREATE INDEX cfd_positions_open ON cfd_positions (user_id) WHERE closed_at IS NULL;

CREATE TABLE entry_orders (
    id            text COLLATE "C" PRIMARY KEY,
    user_id       text COLLATE "C" NOT NULL,
    instrument_id text COLLATE "C" NOT NULL,
    serial        bigint NOT NULL,
    type          text NOT NULL,
    direction     text NOT NULL,
    lots          bigint NOT NULL,
    trigger_price bigint NOT NULL,
    stop_loss     bigint,
    take_profit   bigint,
    trailing_stop bigint,
    status        text NOT NULL,
    reason        text,
    position_id   text COLLATE "C",
    placed_at     bigint NOT NULL,
    ended_at      bigint,
    version       bigint NOT NULL
);
CREATE INDEX entry_orders_by_user ON entry_orders (user_id, serial);

-- Holdings of shares.
CREATE TABLE positions (
    user_id       text COLLATE "C" NOT NULL,
    instrument_id text COLLATE "C" NOT NULL,
    shares        bigint NOT NULL,
    avg_price     bigint NOT NULL,
    cost          bigint NOT NULL,
    realized      bigint NOT NULL,
    bought_at     bigint NOT NULL,
    version       bigint NOT NULL,
    PRIMARY KEY (user_id, instrument_id)
);

CREATE TABLE trades (
    id            text COLLATE "C" NOT NULL,
    user_id       text COLLATE "C" NOT NULL,
    instrument_id text COLLATE "C" NOT NULL,
    serial        bigint NOT NULL,
    side          text NOT NULL,
    shares        bigint NOT NULL,
    avg_price     bigint NOT NULL,
    total         bigint NOT NULL,
    realized      bigint,
    closed_by     text,
    at            bigint NOT NULL,
    PRIMARY KEY (id, at)
) PARTITION BY RANGE (at);
CREATE INDEX trades_by_user ON trades (user_id, serial);
CREATE TABLE trades_default PARTITION OF trades DEFAULT;

-- Rows that their table rejected, kept whole until it takes them.
CREATE TABLE position_outbox (
    id       text COLLATE "C" PRIMARY KEY,
    version  bigint NOT NULL,
    payload  json NOT NULL,
    error    text NOT NULL,
    attempts integer NOT NULL DEFAULT 1
);
CREATE TABLE trade_outbox (LIKE position_outbox INCLUDING ALL);

-- What is true, wherever the latest version of a row happens to be. Readers use these.
CREATE VIEW every_position AS
SELECT * FROM cfd_positions kept
WHERE NOT EXISTS (SELECT FROM position_outbox WHERE id = kept.id AND version > kept.version)
UNION ALL
SELECT waiting.*
FROM position_outbox, json_populate_record(NULL::cfd_positions, payload) waiting
WHERE NOT EXISTS (SELECT FROM cfd_positions WHERE id = waiting.id AND version >= waiting.version);

CREATE VIEW every_trade AS
SELECT * FROM trades
UNION ALL
SELECT waiting.* FROM trade_outbox, json_populate_record(NULL::trades, payload) waiting;

-- Every close that the system made.
CREATE TABLE margin_events (
    user_id       text COLLATE "C" NOT NULL,
    seq           bigint NOT NULL,
    ref           text COLLATE "C" NOT NULL,
    instrument_id text COLLATE "C" NOT NULL,
    reason        text NOT NULL,
    price         bigint NOT NULL,
    lots          bigint NOT NULL,
    profit        bigint NOT NULL,
    balance       bigint NOT NULL,
    at            bigint NOT NULL,
    PRIMARY KEY (user_id, seq)
);

CREATE TABLE matches (
    id             text COLLATE "C" PRIMARY KEY,
    source         text NOT NULL,
    external_id    text,
    home           text NOT NULL,
    away           text NOT NULL,
    home_score     integer NOT NULL,
    away_score     integer NOT NULL,
    minute         integer NOT NULL,
    state          text NOT NULL,
    instrument_ids text[] NOT NULL,
    awaited        boolean NOT NULL,
    unsettled_ids  text[] NOT NULL,
    progress       text NOT NULL,
    event_count    integer NOT NULL,
    created_at     bigint NOT NULL,
    kick_off_at    bigint,
    settled_at     bigint,
    version        bigint NOT NULL
);

CREATE TABLE match_scores (
    match_id   text COLLATE "C" NOT NULL,
    version    bigint NOT NULL,
    minute     integer NOT NULL,
    home_score integer NOT NULL,
    away_score integer NOT NULL,
    at         bigint NOT NULL,
    PRIMARY KEY (match_id, version)
);

CREATE TABLE match_events (
    match_id      text COLLATE "C" NOT NULL,
    seq           integer NOT NULL,
    minute        integer NOT NULL,
    instrument_id text COLLATE "C" NOT NULL,
    action        text NOT NULL,
    count         integer NOT NULL,
    points        double precision NOT NULL,
    total_points  double precision NOT NULL,
    price         bigint NOT NULL,
    at            bigint NOT NULL,
    PRIMARY KEY (match_id, seq)
);

CREATE TABLE processed_fixtures (
    id          text COLLATE "C" PRIMARY KEY,
    source      text NOT NULL,
    external_id text,
    settled_at  bigint NOT NULL
);

CREATE TABLE admin_settings (
    name    text PRIMARY KEY,
    value   text NOT NULL, -- JSON
    version bigint NOT NULL
);
CREATE TABLE feature_flags (LIKE admin_settings INCLUDING ALL);

-- Make one UTC day's partition of a table, taking that day's rows out of its default partition.
CREATE FUNCTION add_day_partition(parent text, day date) RETURNS void LANGUAGE plpgsql AS $$
DECLARE
    child text := parent || '_' || to_char(day, 'YYYYMMDD');
    first_ms bigint := (day - DATE '1970-01-01') * 86400000::bigint;
    next_ms bigint := first_ms + 86400000;
BEGIN
    IF to_regclass(child) IS NOT NULL THEN
        RETURN;
    END IF;
    EXECUTE format('CREATE TABLE %I (LIKE %I)', child, parent);
    EXECUTE format(
        'WITH moved AS (DELETE FROM %I WHERE at >= %s AND at < %s RETURNING *)
         INSERT INTO %I SELECT * FROM moved',
        parent || '_default', first_ms, next_ms, child);
    EXECUTE format(
        'ALTER TABLE %I ATTACH PARTITION %I FOR VALUES FROM (%s) TO (%s)',
        parent, child, first_ms, next_ms);
END $$;

-- The worker makes the days after this one.
SELECT add_day_partition(parent, (now() AT TIME ZONE 'UTC')::date)
FROM unnest(ARRAY['price_ticks', 'trades']) parent;
