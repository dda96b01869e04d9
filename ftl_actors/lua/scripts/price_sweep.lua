--- include sweep
-- Do a batch of the stops, entry orders and washouts that prices have crossed.
--
-- Arguments  instrument_ids
-- Returns    unswept, behind; and settling, the match, if the first instrument is at full time

League.check_ready()
local first = Instruments.get(args.instrument_ids[1])
local report = Sweep.report(Sweep.run(args.instrument_ids))
report.settling = first.settle_price and first.match_id or nil
return report
