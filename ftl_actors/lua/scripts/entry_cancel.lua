--- include orders
-- A user cancels a waiting entry order. It is allowed in a freeze or a halt, but not after the whistle.
--
-- order    order_id
-- Returns  the entry order
-- Refuses  not_found, frozen, and as any order

local account, first_reply = Orders.admit()
if first_reply then return first_reply end

local entry = Entries.find(account, 'id', order.order_id) or refuse('not_found', { message = 'There is no such order.' })
Orders.check_withdrawal(Accounts.instrument(account, entry.instrument_id))

Entries.finish(account, entry, 'cancelled', 'user')
Accounts.save(account)
return Requests.answer(entry)
