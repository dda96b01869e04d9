--- include matches requests
-- Load a batch of instruments, matches and request ids from Postgres.
--
-- Arguments  lease, rows

League.count_batch()

for _, instrument in ipairs(args.rows.instruments) do
  write('SET', 'instrument:' .. instrument.id, cmsgpack.pack(instrument))
  write('ZADD', 'instrument_idx', instrument.idx, instrument.id)
  write('SADD', 'unsampled', instrument.id)
  if instrument.external_id then write('HSET', 'instrument_ids', instrument.external_id, instrument.id) end
end
for _, match in ipairs(args.rows.matches) do Matches.store(match) end
for _, request in ipairs(args.rows.requests) do
  write('SET', Requests.key(request.user_id, request.request_id),
    cmsgpack.pack({ fingerprint = request.fingerprint, reply = request.reply }),
    'PXAT', digits(request.at + Requests.TTL_MS))
end
return true
