-- Count one request against a limit for the minute. It counts even if it is then refused.

local function count_request(name, limit)
  if limit == 0 then return end
  local count = read('INCR', 'rate:' .. name)
  if count == 1 then read('PEXPIRE', 'rate:' .. name, 60000) end
  if count > limit then
    refuse('rate_limited', { limit = limit, retryAfterMs = max(read('PTTL', 'rate:' .. name), 1) })
  end
end
