-- What the engine needs so that a new price never waits for a crowd of triggers.

-- Why an instrument is halted by itself, if it is.
ALTER TABLE instruments ADD COLUMN fault text;

-- Prices that were replaced before their triggers had all been carried out.
CREATE TABLE past_prices (
    moments  json NOT NULL,
    version  bigint NOT NULL,
    only_row boolean PRIMARY KEY CHECK (only_row)
);

-- The best prices that trailing stops share. An open position's `best_price` is only its own.
CREATE TABLE trail_peaks (
    instrument_id text COLLATE "C" PRIMARY KEY,
    long          bigint[] NOT NULL,
    short         bigint[] NOT NULL,
    version       bigint NOT NULL
);
ALTER TABLE cfd_positions ADD COLUMN peak_since bigint;

CREATE OR REPLACE VIEW every_position AS
SELECT * FROM cfd_positions kept
WHERE NOT EXISTS (SELECT FROM position_outbox WHERE id = kept.id AND version > kept.version)
UNION ALL
SELECT waiting.*
FROM position_outbox, json_populate_record(NULL::cfd_positions, payload) waiting
WHERE NOT EXISTS (SELECT FROM cfd_positions WHERE id = waiting.id AND version >= waiting.version);

-- Every close that the system made. Each row was a copy of its ledger entry.
DROP TABLE margin_events;
CREATE VIEW margin_events AS
SELECT user_id, seq, ref, instrument_id, reason, price, lots, profit, balance, at
FROM ledger WHERE type = 'position_closed' AND reason <> 'user';
