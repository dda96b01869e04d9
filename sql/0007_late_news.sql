-- Corrections for late news. ftl_actors/records.py explains the columns.

ALTER TABLE wallets
    ADD COLUMN corrected_for bigint NOT NULL DEFAULT 0,
    ADD COLUMN relief        bigint NOT NULL DEFAULT 0,
    ADD COLUMN relief_at     bigint NOT NULL DEFAULT 0;

ALTER TABLE ledger
    ADD COLUMN number bigint,
    ADD COLUMN result bigint,
    ADD COLUMN staked bigint,
    ADD COLUMN event  json;

ALTER TABLE positions ADD COLUMN staked bigint NOT NULL DEFAULT 0;
UPDATE positions SET staked = cost;

ALTER TABLE cfd_positions
    ADD COLUMN number    bigint NOT NULL DEFAULT 0,
    ADD COLUMN corrected bigint NOT NULL DEFAULT 0;
UPDATE position_outbox SET payload = (payload::jsonb || '{"number": 0, "corrected": 0}')::json;

CREATE OR REPLACE VIEW every_position AS
SELECT * FROM cfd_positions kept
WHERE NOT EXISTS (SELECT FROM position_outbox WHERE id = kept.id AND version > kept.version)
UNION ALL
SELECT waiting.*
FROM position_outbox, json_populate_record(NULL::cfd_positions, payload) waiting
WHERE NOT EXISTS (SELECT FROM cfd_positions WHERE id = waiting.id AND version >= waiting.version);
