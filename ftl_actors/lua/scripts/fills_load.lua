--- include fills
-- Load a batch of what has been traded in the matches that are on, oldest first.
--
-- Arguments  lease; fills, as lua/league.py has them
-- Refuses    unavailable

League.count_batch()

for _, fill in ipairs(args.fills) do
  local instrument = Instruments.get(fill.instrument_id)
  if fill.type ~= 'late_news' then Fills.note(instrument, fill.user_id, fill.at) end
  if fill.type ~= 'position_opened' then
    Fills.record(instrument, fill.user_id, fill.ref, fill.number, fill.at, fill.lots, fill.result, fill.staked, fill.ended)
  end
end
return true
