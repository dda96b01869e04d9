-- Delete a batch of the league's keys from the epoch before.
--
-- Arguments  lease, cursor
-- Returns    the next cursor; "0" at the end
-- Refuses    unavailable

League.count_batch()

local page = call('SCAN', args.cursor, 'MATCH', PREFIX .. '*', 'COUNT', 1000)
for _, key in ipairs(page[2]) do
  if key ~= KEYS[1] and key ~= PREFIX .. 'terms' then call('UNLINK', key) end
end
return page[1]
