-- What the match actors keep beside the journal. No money depends on these tables.

-- A replayed or simulated match, from when it is scheduled until it has been learnt from.
CREATE TABLE recordings (
    match_id  text COLLATE "C" PRIMARY KEY,
    recording json NOT NULL
);

-- Running totals, from which expected rates are worked out. `subject` is a role or a player, and
-- `measure` is an action or 'minutes'.
CREATE TABLE learnt_totals (
    vendor  text NOT NULL,
    subject text NOT NULL,
    measure text NOT NULL,
    total   double precision NOT NULL,
    PRIMARY KEY (vendor, subject, measure)
);

-- The matches that are in those totals, so that none is counted twice.
CREATE TABLE learnt_matches (
    match_id text COLLATE "C" PRIMARY KEY
);
