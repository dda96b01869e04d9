--- include orders positions
-- Open a leveraged position.
--
-- order    instrument_id, direction, lots; client_price, tolerance, stop_loss, take_profit, trailing_stop
-- Returns  position_id, price, margin, equity

local account, first_reply = Orders.admit()
if first_reply then return first_reply end

Orders.check_lots()
Orders.check_tolerance()
local instrument = Instruments.get(order.instrument_id)
Orders.check_instrument(instrument)
local price = Orders.fill_price(account, instrument, order.lots, order.direction == 'long')
Orders.check_stops(order.direction, Price.market(instrument))
local obstacle, figures = Positions.obstacle(account, instrument, order, price)
if obstacle then refuse(obstacle, figures) end

local position, margin = Positions.open(account, instrument, order, price)
local value = Accounts.save(account)
return Requests.commit({ position_id = position.id, price = price, margin = margin, equity = value.equity })
