--- include sweep ticks
-- Move an instrument's live base, and begin on what that crosses. Nothing moves until all that the
-- last price crossed is done, so the stops and washouts of one tick share its live base.
--
-- Arguments  instrument_id, source; from a match, form and match_id; from an admin, price
-- Returns    applied, unswept, behind

League.check_ready()
local instrument = Instruments.get(args.instrument_id)
if instrument.settle_price then refuse('frozen') end
if args.match_id and args.match_id ~= instrument.match_id then
  refuse('conflict', { message = 'The player is not in that match.' })
end
if args.source ~= 'synthetic' then Journal.check_room() end

local left = Sweep.run({ instrument.id })
if #left > 0 then return Sweep.report(left) end

Instruments.edit(instrument).priced_at = NOW
if args.price then
  instrument.live_base = Price.clamp(args.price)
  instrument.base_price = max(floor(instrument.live_base / instrument.form + 0.5), 1)
elseif args.form ~= instrument.form then
  instrument.form = args.form
  instrument.live_base = Price.clamp(floor(instrument.base_price * args.form + 0.5))
end

if args.source == 'synthetic' then
  Instruments.save_lazily(instrument)
  apply()
  left = Sweep.run({ instrument.id })
else
  Instruments.save(instrument)
  Journal.commit()
  left = Sweep.run({ instrument.id })
  Ticks.sample(args.source, { instrument.id })
  Journal.commit()
end

local report = Sweep.report(left)
report.applied = true
return report
