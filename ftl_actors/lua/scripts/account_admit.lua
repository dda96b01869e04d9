--- include rate wallets
-- Let in a request that is not an order: the user must not be suspended, nor over the rate limit.
-- These are counted apart from orders, so that a user's many tabs cannot use up their orders.
--
-- Arguments  user_id, counted
-- Refuses    unavailable, forbidden, rate_limited, wallet_missing

League.check_ready()
local wallet = Wallets.find(args.user_id) or refuse('wallet_missing')
if wallet.suspended then refuse('forbidden', { message = 'This account is suspended.' }) end
if args.counted then count_request('reads:' .. args.user_id, terms.rate_limit) end
return true
