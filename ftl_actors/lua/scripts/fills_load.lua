--- include fills
-- Put older fills on record, from the ledger. Those that are there already are left as they are.
--
-- Arguments  fills, as lua/fills.py has them, the newest first; reloading
-- Refuses    unavailable

if args.reloading then League.count_batch() else League.check_ready() end

local first_at = {}
for _, fill in ipairs(args.fills) do
  local instrument = Instruments.get(fill.instrument_id)
  first_at[instrument] = first_at[instrument] or Fills.first_at(instrument.id)
  if args.reloading or fill.at <= first_at[instrument] then
    if fill.type ~= 'late_news' then Fills.note(instrument, fill.user_id, fill.at, 'LPUSH') end
    if fill.type ~= 'position_opened' then
      Fills.record(instrument, fill.user_id, fill.ref, fill.number, fill.at, fill.lots, fill.result, fill.staked, fill.ended)
    end
  end
end
return true
