--- include instruments
-- End a reload and let trading begin, provided that this Redis has had every batch of it.
--
-- Arguments  lease, epoch, batches
-- Refuses    unavailable

League.check_lease()
if League.epoch ~= args.epoch or (tonumber(read('HGET', 'state', 'batches')) or 0) ~= args.batches then
  refuse('unavailable', { message = 'Redis lost part of the reload' })
end
Instruments.drop_idle_slopes()
write('HSET', 'state', 'status', STORED_STATUS.open)
write('SPUBLISH', 'settings', read('HGET', 'state', 'config_version'))
return true
