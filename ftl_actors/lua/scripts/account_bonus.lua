--- include overdue requests gifts
-- Pay a referral bonus.
--
-- Arguments  referrer_id, newcomer_id, amount, and those of requests.lua
-- Returns    balance
-- Refuses    unavailable, idempotency_conflict, wallet_missing

League.check_ready()
local first_reply = Requests.replay()
if first_reply then return first_reply end
Journal.check_room()
if League.between_seasons then refuse('unavailable', { message = 'a new season is starting' }) end
local account = Overdue.settle(Accounts.get(args.referrer_id))

Gifts.give(account, 'referral_bonus', args.amount, NULL, NULL, args.newcomer_id)
Accounts.save(account)
return Requests.answer({ balance = account.wallet.balance })
