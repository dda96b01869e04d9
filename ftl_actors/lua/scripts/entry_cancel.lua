--- include orders entries
-- A user cancels a waiting entry order.
--
-- order    order_id
-- Returns  the entry order

local account, first_reply = Orders.admit()
if first_reply then return first_reply end

local entry = record('order:' .. order.order_id)
if not entry or entry.user_id ~= args.user_id then refuse('not_found', { message = 'There is no such order.' }) end
if entry.status ~= 'waiting' then refuse('already_closed', { message = 'The order is ' .. entry.status .. ' already.' }) end
Orders.check_instrument(Instruments.get(entry.instrument_id), true)

Entries.finish(account, entry, 'cancelled', 'user')
Accounts.save(account)
return Requests.commit(entry)
