--- include sweep
-- Do a batch of the stops, entry orders and washouts that an instrument's price has crossed.
--
-- Arguments  instrument_id
-- Returns    unswept, the instruments to sweep next; behind, whether that must wait for Postgres;
--            and its fault, if it has one
-- Refuses    unavailable, not_found, wallet_missing

League.check_ready()
local instrument = Instruments.get(args.instrument_id)
return { unswept = Sweep.run(instrument), behind = not Journal.has_room_for_batch(), fault = instrument.fault }
