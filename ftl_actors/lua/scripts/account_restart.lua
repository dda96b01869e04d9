--- include overdue requests gifts
-- Give a bust account money to play on. It is no profit, so the loss stays on the leaderboards.
--
-- Arguments  bust_below and amount, in cents; wait_ms, between restarts; those of requests.lua
-- Returns    amount, balance
-- Refuses    unavailable, idempotency_conflict, wallet_missing, frozen, conflict, limit_reached

League.check_ready()
local first_reply = Requests.replay()
if first_reply then return first_reply end
Journal.check_room()
if League.between_seasons then refuse('frozen', { message = 'A new season is starting.' }) end
local account = Overdue.settle(Accounts.get(args.user_id))
local wallet = account.wallet

local is_bust = wallet.balance < args.bust_below
for _, book in ipairs(account.books) do is_bust = is_bust and book.count == 0 and not book.holding end
if not is_bust then refuse('conflict', { message = 'This account is not bust: it has money, or open trades.' }) end
local wait = wallet.restarted_at + args.wait_ms - NOW
if wait > 0 then refuse('limit_reached', { message = 'An account can restart once a day.', retryAfterMs = wait }) end

wallet.restarted_at = NOW
Gifts.give(account, 'restart', args.amount)
Wallets.note_relief(wallet, args.amount)
Accounts.save(account)
return Requests.answer({ amount = args.amount, balance = wallet.balance })
