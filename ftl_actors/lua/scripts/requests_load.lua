-- Load a batch of the request ids that can still be repeated. There is one for each order of the
-- last day, so they come ready to be stored.
--
-- Arguments  lease; requests, as lua/league.py packs them
-- Refuses    unavailable

League.count_batch()
-- They are written at once, not queued. Should that fail halfway, the reload starts over.
commit()

local requests = args.requests
for i = 1, #requests, 3 do
  call('SET', PREFIX .. 'idem:' .. requests[i], requests[i + 1], 'PXAT', requests[i + 2])
end
return true
