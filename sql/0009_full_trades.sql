-- Trades that are large enough to earn XP. Those already made keep theirs.
ALTER TABLE deeds ADD COLUMN full_trades integer NOT NULL DEFAULT 0;
UPDATE deeds SET full_trades = trades;
