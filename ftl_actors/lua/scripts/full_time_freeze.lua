--- include matches sweep ticks
-- The whistle. Freeze every instrument of the match at its snapshot price, which also silences its
-- triggers. What the last prices crossed is done first; if that is too much for one call, call again.
--
-- Arguments  match_id
-- Returns    match, unswept, behind

League.check_ready()
local match = Matches.get(args.match_id)
if match.state == 'cancelled' then Matches.refuse_state(match) end
if match.state == 'settling' or match.state == 'settled' then
  Journal.await_head()
  return { match = match, unswept = {}, behind = false }
end
Journal.check_room()

local report = Sweep.report(Sweep.run(match.instrument_ids))
report.match = match
if #report.unswept > 0 then return report end

Matches.bind_players(match)
for _, id in ipairs(match.instrument_ids) do
  local instrument = Instruments.edit(Instruments.get(id))
  -- The bounds may have changed since it was set.
  instrument.live_base = Price.clamp(instrument.live_base)
  instrument.settle_price = terms.settle_fair and instrument.live_base or Price.market(instrument)
  instrument.priced_at = NOW
  Instruments.save(instrument)
end
Ticks.sample('full_time', match.instrument_ids)
match.state, match.unsettled_ids = 'settling', match.instrument_ids
if #match.unsettled_ids == 0 then match.state, match.settled_at = 'settled', NOW end
Matches.save(match)
Journal.commit()
return report
