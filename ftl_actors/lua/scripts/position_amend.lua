--- include orders
-- Change the stops of an open position. In a freeze or a halt they can only be removed.
--
-- order    position_id; stop_loss, take_profit, trailing_stop to set; removed, the names to take off
-- Returns  the position, with its closing quote and the profit at that
-- Refuses  not_found, frozen, halted, invalid_stops, and as any order

local account, first_reply = Orders.admit()
if first_reply then return first_reply end

local position = Orders.position(account)
local instrument = Accounts.instrument(account, position.instrument_id)
local STOP_NAMES, only_removes = { 'stop_loss', 'take_profit', 'trailing_stop' }, #order.removed > 0
for _, stop in ipairs(STOP_NAMES) do
  if order[stop] and order[stop] ~= position[stop] then only_removes = false end
end
if only_removes then Orders.check_withdrawal(instrument) else Orders.check_instrument(instrument, true) end
local market = Market.mark(instrument).price
Orders.check_stops(position.direction, market)

-- A stop that the price has reached has fired, and changing it comes too late.
local reached = Positions.stop_due(position, Market.mark(instrument))
if reached then Triggers.make_due(instrument, { Triggers.member(position.serial, reached, args.user_id) }) end

Positions.disarm(instrument, position)
-- The same distance again must not move a trailing stop back.
if order.trailing_stop and order.trailing_stop ~= position.trailing_stop then
  position.best_price, position.peak_since = market, nil
end
for _, stop in ipairs(STOP_NAMES) do
  position[stop] = order[stop] or position[stop]
end
for _, stop in ipairs(order.removed) do position[stop] = nil end
if not position.trailing_stop then position.best_price, position.peak_since = nil, nil end
Positions.save(account, position)
Positions.arm(instrument, position)
Triggers.watch(instrument)
Wallets.post_about(account.wallet, instrument, 'stops_changed', 0, { ref = position.id, direction = position.direction })
Accounts.save(account)
position.quote = Margin.quote(account, instrument, position.direction == 'short')
position.profit = Margin.profit(position, position.lots, position.quote)
return Requests.answer(position)
