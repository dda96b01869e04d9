--- include orders entries
-- Place a limit or stop order. One whose trigger has been reached already fills at the next sweep.
--
-- order    instrument_id, type, direction, lots, trigger_price; stop_loss, take_profit, trailing_stop
-- Returns  the entry order

local account, first_reply = Orders.admit()
if first_reply then return first_reply end

Orders.check_lots()
order.trigger_price = Price.clamp(order.trigger_price)
local instrument = Instruments.get(order.instrument_id)
Orders.check_instrument(instrument)
Orders.check_stops(order.direction, order.trigger_price)
if read('ZCARD', 'orders:' .. args.user_id) >= terms.max_open_positions then
  local message = 'An account may have ' .. terms.max_open_positions .. ' waiting orders.'
  refuse('limit_reached', { message = message, limit = terms.max_open_positions })
end

order.id, order.serial, order.user_id = Journal.new_id('order'), Journal.next_number(), args.user_id
order.status, order.placed_at, order.version = 'waiting', NOW, 1
Entries.index(order)
-- An instrument that the journal names is swept as soon as the entry is committed.
Instruments.save(Instruments.edit(instrument))
Entries.post(account, order, 'order_placed')
Accounts.save(account)
return Requests.commit(order)
