--- include orders positions
-- A user closes all or part of a position.
--
-- order    position_id; lots, client_price, tolerance
-- Returns  position_id, price, profit, remaining_lots, balance

local account, first_reply = Orders.admit()
if first_reply then return first_reply end

Orders.check_tolerance()
local position = Orders.position(account)
local lots = order.lots or position.lots
if lots > position.lots then invalid('lotSize', 'is more than the ' .. position.lots / 100 .. ' still open') end
local instrument = Instruments.get(position.instrument_id)
Orders.check_instrument(instrument, true)
local wait = position.opened_at + terms.min_hold_ms - NOW
if terms.min_hold_ms > 0 and wait > 0 then refuse('min_hold', { retryAfterMs = wait }) end
local price = Orders.fill_price(account, instrument, lots, position.direction == 'short')

local profit = Positions.close(account, position, lots, price, 'user')
Accounts.save(account)
return Requests.commit({
  position_id = position.id, price = price, profit = profit, remaining_lots = position.lots,
  balance = account.wallet.balance,
})
