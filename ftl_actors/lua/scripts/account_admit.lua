--- include rate
-- Let in a request that is not an order: the user must not be suspended, nor over the rate limit.
--
-- Arguments  user_id, counted

League.check_ready()
local suspended = read('HGET', 'wallet:' .. args.user_id, 'suspended')
if not suspended then refuse('wallet_missing') end
if suspended == '1' then refuse('forbidden', { message = 'This account is suspended.' }) end
if args.counted then count_request(args.user_id, terms.rate_limit) end
return true
