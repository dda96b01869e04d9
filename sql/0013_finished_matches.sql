-- What is kept of a match once it is over. ftl_actors/records.py explains the columns.
CREATE TABLE match_prices (
    match_id      text COLLATE "C" NOT NULL,
    instrument_id text COLLATE "C" NOT NULL,
    base_price    bigint NOT NULL,
    final_price   bigint NOT NULL,
    at            bigint NOT NULL,
    PRIMARY KEY (match_id, instrument_id)
);
CREATE INDEX match_prices_by_instrument ON match_prices (instrument_id, at);

-- Whether everyone who traded the match has had a summary of it. Old matches are owed none.
ALTER TABLE processed_fixtures ADD COLUMN summarised boolean NOT NULL DEFAULT true;
ALTER TABLE processed_fixtures ALTER COLUMN summarised SET DEFAULT false;
CREATE INDEX processed_fixtures_to_summarise ON processed_fixtures (settled_at) WHERE NOT summarised;
