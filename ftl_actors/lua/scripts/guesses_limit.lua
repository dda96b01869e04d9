-- Limit wrong guesses at a password or a code. `step` is one of:
--
--   check  refuse a guesser who has made too many
--   wrong  count one. The same `code` from the same address is one guess a minute
--   right  take the address's wrong guesses at this account off its debt, since they were typos
--
--   rate:debt:<address>  expires when its wrong guesses are paid off, at `per_minute`. It may owe `burst`
--   rate:guesses:<name>  the wrong guesses within one of `limits`
--
-- Arguments  step, address, per_minute, burst, code; limits, each a name, most and window_ms, of
--            which the first is for this address and account
-- Refuses    rate_limited

local debt_key = 'rate:debt:' .. args.address
local cost_ms = args.per_minute > 0 and 60000 / args.per_minute or 0

local debt_ms = max(read('PTTL', debt_key), 0)

local function owe(ms)
  if ms >= 1 then read('SET', debt_key, 1, 'PX', digits(ms)) else read('DEL', debt_key) end
end

local function key_of(limit)
  return 'rate:guesses:' .. limit.name
end

local function count_of(limit)
  return tonumber(read('GET', key_of(limit))) or 0
end

if args.step == 'check' then
  local wait_ms = ceil(debt_ms - (args.burst - 1) * cost_ms)
  if cost_ms > 0 and wait_ms > 0 then
    refuse('rate_limited', { limit = args.per_minute, retryAfterMs = wait_ms })
  end
  for _, limit in ipairs(args.limits) do
    if count_of(limit) >= limit.most then
      refuse('rate_limited', { limit = limit.most, retryAfterMs = max(read('PTTL', key_of(limit)), 1) })
    end
  end
elseif args.step == 'wrong' then
  if not args.code or read('SET', debt_key .. ' ' .. args.code, 1, 'NX', 'PX', 60000) then
    owe(debt_ms + cost_ms)
  end
  for _, limit in ipairs(args.limits) do
    if read('INCR', key_of(limit)) == 1 then read('PEXPIRE', key_of(limit), digits(limit.window_ms)) end
  end
else
  owe(debt_ms - count_of(args.limits[1]) * cost_ms)
  read('DEL', key_of(args.limits[1]))
end
return true
