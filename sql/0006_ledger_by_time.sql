-- For reading a stretch of the ledger. Rows arrive in order of time, so a block range index finds
-- them, and costs the flush next to nothing.
CREATE INDEX ledger_by_time ON ledger USING brin (at) WITH (autosummarize = on);
