--- include matches fills curve
-- End an instrument's full time: its final live base becomes its base price, and it unfreezes.
-- The last of a match's instruments makes the match settled.
--
-- Arguments  instrument_id, match_id
-- Returns    whether this call did it
-- Refuses    unavailable, not_found, conflict

League.check_ready()
local instrument = Instruments.get(args.instrument_id)
if not instrument.settle_price or instrument.match_id ~= args.match_id then return false end
if instrument.open_lots ~= 0 or instrument.net_shares ~= 0 or read('EXISTS', 'waiting:' .. instrument.id) == 1 then
  refuse('conflict', { message = instrument.name .. ' still has something open.' })
end

instrument.base_price, instrument.form = instrument.live_base, 1
Curve.flatten(instrument)
instrument.frozen, instrument.settle_price, instrument.match_id = false, nil, nil
Market.reprice(instrument)
Instruments.save(instrument)
Triggers.clear(instrument)
Trails.clear(instrument)
Fills.clear(instrument)

local match, unsettled_ids = Matches.get(args.match_id), {}
for _, id in ipairs(match.unsettled_ids) do
  if id ~= instrument.id then unsettled_ids[#unsettled_ids + 1] = id end
end
match.unsettled_ids = unsettled_ids
if #unsettled_ids == 0 then match.state, match.settled_at = 'settled', NOW end
Matches.save(match)
return true
