--- include orders
-- Open a leveraged position.
--
-- order    instrument_id, direction, lots; client_price, tolerance, stop_loss, take_profit, trailing_stop
-- Returns  position_id, price, margin, equity
-- Refuses  invalid_request, not_found, frozen, halted, inactive, PRICE_MOVED, invalid_stops,
--          limit_reached, insufficient_free_margin, and as any order

local account, first_reply = Orders.admit()
if first_reply then return first_reply end

Orders.check_lots()
Orders.check_tolerance()
local instrument = Accounts.instrument(account, order.instrument_id)
Orders.check_instrument(instrument)
local price, grace_used = Orders.fill_price(account, instrument, order.lots, order.direction == 'long')
Orders.check_stops(order.direction, Market.mark(instrument).price)
local unrealized, used, positions = Margin.sums(account, instrument)
local before = Margin.with_book(account, instrument, unrealized, used, positions)
local obstacle, figures = Positions.obstacle(account, before, instrument, order, price)
if obstacle then refuse(obstacle, figures) end

account.wallet.grace_used = grace_used
local position, margin = Positions.open(account, instrument, order, price)
local value = Accounts.save(account, Margin.with_book(account, instrument, unrealized, used, positions))
return Requests.answer({ position_id = position.id, price = price, margin = margin, equity = value.equity })
