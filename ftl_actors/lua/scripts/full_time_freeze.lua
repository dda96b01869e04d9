--- include matches sweep curve
-- The whistle. Fix the prices at which the match's books will be paid, and open its players again,
-- as if nobody held them. It reads no account, so it takes the same time for any crowd.
-- If the sweep has not finished with the last prices, orders are stopped instead: call again.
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

-- The journal's next entry then has all of the whistle, so that Postgres never has a part of it.
commit()
local stand_ins = {}
for i, id in ipairs(match.instrument_ids) do
  local instrument = Instruments.get(id)
  -- The bounds may have changed since it was set.
  local live_base = Price.clamp(instrument.live_base)
  local price = terms.settle_fair and live_base or Price.mark(live_base, instrument.k_mod, instrument.net_lots).price
  instrument.payout = { match_id = match.id, price = price, live_base = live_base, k_mod = instrument.k_mod }
  stand_ins[i] = Instruments.at_whistle(instrument)
  Ranges.hand_over(instrument, stand_ins[i])
end
Ticks.sample('full_time', stand_ins)

for i, id in ipairs(match.instrument_ids) do
  local instrument = Instruments.get(id)
  -- A void match is paid like any other and then taken back, but it leaves no mark on a price.
  local is_void = match.outcome == 'void'
  local base_price = is_void and Price.clamp(instrument.base_price) or stand_ins[i].live_base
  Journal.note('match_prices', {
    match_id = match.id, instrument_id = id, base_price = instrument.base_price,
    final_price = is_void and base_price or instrument.payout.price, at = NOW,
  })
  for _, set in ipairs(Accounts.SETS) do
    if read('EXISTS', set .. id) == 1 then write('RENAME', set .. id, PREFIX .. set .. stand_ins[i].key) end
  end
  instrument.payout.number, instrument.frozen, instrument.match_id = League.head, false, nil
  instrument.base_price, instrument.live_base, instrument.form = base_price, base_price, 1
  instrument.net_lots, instrument.open_lots, instrument.net_shares, instrument.holders = 0, 0, 0, 0
  Curve.flatten(instrument)
  Market.reprice(instrument)
  Instruments.save(instrument)
  Triggers.clear(instrument)
  Trails.clear(instrument)
  Fills.clear(instrument)
end
match.state, match.unsettled_ids = 'settling', match.instrument_ids
if #match.unsettled_ids == 0 then match.state, match.settled_at = 'settled', NOW end
Matches.save(match)
return match
