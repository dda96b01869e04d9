-- When a match is to kick off. `kick_off_at` is when it did.
ALTER TABLE matches ADD COLUMN due_at bigint;
