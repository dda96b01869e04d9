--- include orders positions
-- Change the stops of an open position.
--
-- order    position_id; stop_loss, take_profit, trailing_stop to set; removed, the names to take off
-- Returns  the position

local account, first_reply = Orders.admit()
if first_reply then return first_reply end

local position = Orders.position(account)
local instrument = Instruments.get(position.instrument_id)
Orders.check_instrument(instrument, true)
local market = Price.market(instrument)
Orders.check_stops(position.direction, market)

Triggers.disarm_stops(position)
-- The same distance again must not move a trailing stop back.
if order.trailing_stop and order.trailing_stop ~= position.trailing_stop then position.best_price = market end
for _, stop in ipairs({ 'stop_loss', 'take_profit', 'trailing_stop' }) do
  position[stop] = order[stop] or position[stop]
end
for _, stop in ipairs(order.removed) do position[stop] = nil end
if not position.trailing_stop then position.best_price = nil end
Triggers.arm_stops(position)
Positions.save(position)
Positions.post(account, position, { type = 'stops_changed' })
Accounts.save(account)
return Requests.commit(position)
