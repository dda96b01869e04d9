--- include revisions ranges seasons
-- Load a batch of rows from Postgres. Instruments come before any other.
--
-- Arguments  lease; rows, by their kind
-- Refuses    unavailable

League.count_batch()

for _, instrument in ipairs(args.rows.instruments or {}) do
  Instruments.add(instrument)
  Triggers.forget_bounds(instrument)
  Ranges.add(instrument, League.head)
  if instrument.payout then Ranges.add(Instruments.at_whistle(instrument), League.head) end
  if instrument.external_id then write('HSET', 'instrument_ids', instrument.external_id, instrument.id) end
end
for _, peaks in ipairs(args.rows.peaks or {}) do
  write('SET', 'peaks:' .. peaks.instrument_id, pack(peaks))
  Trails.note_last_peaks(Instruments.get(peaks.instrument_id), peaks)
end
for _, past in ipairs(args.rows.past_prices or {}) do
  for _, moment in ipairs(past.moments) do
    for id in pairs(moment.marks) do Instruments.wake(Instruments.get(id)) end
  end
  if #past.moments > 0 then write('HSET', 'state', 'past', pack(past.moments)) end
end
for _, season in ipairs(args.rows.seasons or {}) do Seasons.store(season) end
for _, match in ipairs(args.rows.matches or {}) do Matches.store(match) end
for _, revision in ipairs(args.rows.revisions or {}) do Revisions.store(revision) end
return true
