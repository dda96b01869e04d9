--- include matches sweep
-- The whistle. Freeze every instrument of the match at its snapshot price, which also silences its
-- triggers. If the sweep has not finished with the last prices, only orders are stopped: call again.
--
-- Arguments  match_id
-- Returns    the match, which is `settling` or `settled` once the prices are fixed
-- Refuses    unavailable, not_found, conflict, players_busy

League.check_ready()
local match = Matches.get(args.match_id)
if match.state == 'cancelled' then Matches.refuse_state(match) end
if match.state == 'settling' or match.state == 'settled' then
  Journal.await_head()
  return match
end
Matches.bind_players(match)

local unfrozen, is_swept = {}, true
for _, id in ipairs(match.instrument_ids) do
  local instrument = Instruments.get(id)
  if not instrument.frozen then unfrozen[#unfrozen + 1] = instrument end
  is_swept = is_swept and read('SISMEMBER', 'unswept', id) == 0 and not Market.is_behind(id)
end
if not is_swept then
  if #unfrozen > 0 then Sweep.keep_prices(unfrozen) end
  for _, instrument in ipairs(unfrozen) do
    instrument.frozen = true
    Instruments.save(instrument)
  end
  return match
end

for _, id in ipairs(match.instrument_ids) do
  local instrument = Instruments.get(id)
  -- The bounds may have changed since it was set.
  instrument.live_base = Price.clamp(instrument.live_base)
  Market.reprice(instrument)
  instrument.settle_price = terms.settle_fair and instrument.live_base or Market.mark(id).price
  Market.reprice(instrument)
  Instruments.save(instrument)
  Journal.note('match_prices', {
    match_id = match.id, instrument_id = id, base_price = instrument.base_price,
    final_price = instrument.settle_price, at = NOW,
  })
end
Ticks.sample('full_time', match.instrument_ids)
match.state, match.unsettled_ids = 'settling', match.instrument_ids
if #match.unsettled_ids == 0 then match.state, match.settled_at = 'settled', NOW end
Matches.save(match)
return match
