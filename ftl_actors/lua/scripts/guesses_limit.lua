-- Count a wrong guess at a password or a code, or else refuse a guesser who has made too many.
--
-- Arguments  limits, each a name, most and window_ms; wrong
-- Refuses    rate_limited

for _, limit in ipairs(args.limits) do
  local key = 'rate:guesses:' .. limit.name
  if args.wrong then
    if read('INCR', key) == 1 then read('PEXPIRE', key, digits(limit.window_ms)) end
  elseif (tonumber(read('GET', key)) or 0) >= limit.most then
    refuse('rate_limited', { limit = limit.most, retryAfterMs = max(read('PTTL', key), 1) })
  end
end
return true
