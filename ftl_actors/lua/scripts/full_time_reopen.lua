--- include full_time matches
-- End an instrument's full time: its final live base becomes its base price, and it unfreezes.
-- The last of a match's instruments makes the match settled.
--
-- Returns  whether this call did it

local instrument = FullTime.instrument()
if not instrument then return false end
if instrument.open_lots ~= 0 or instrument.net_shares ~= 0 or read('EXISTS', 'waiting:' .. instrument.id) == 1 then
  refuse('conflict', { message = instrument.name .. ' still has something open.' })
end

Instruments.edit(instrument).priced_at = NOW
instrument.base_price, instrument.form = instrument.live_base, 1
instrument.frozen, instrument.settle_price, instrument.match_id = false, nil, nil
Instruments.save(instrument)
-- Not at the whistle: until the payout has emptied them, freeing a crowd's sets stalls Redis.
Triggers.clear(instrument.id)

local match, unsettled_ids = Matches.get(args.match_id), {}
for _, id in ipairs(match.unsettled_ids) do
  if id ~= instrument.id then unsettled_ids[#unsettled_ids + 1] = id end
end
match.unsettled_ids = unsettled_ids
if #unsettled_ids == 0 then match.state, match.settled_at = 'settled', NOW end
Matches.save(match)
Journal.commit()
return true
