--- include accounts impact
-- Opening and closing leveraged positions, whoever asks for it.

local Positions = {}

-- What has ended stays in Redis this long, to tell `already_closed` from `not_found`. By then
-- Postgres can.
local ENDED_TTL_MS = 3600 * 1000

function Positions.store(position)
  if position.closed_at then
    write('SET', 'position:' .. position.id, cmsgpack.pack(position), 'PX', ENDED_TTL_MS)
  else
    write('SET', 'position:' .. position.id, cmsgpack.pack(position))
  end
end

function Positions.save(position)
  position.version = position.version + 1
  Positions.store(position)
  Journal.note('positions', position)
end

function Positions.index(position)
  write('ZADD', 'positions:' .. position.user_id, position.serial, position.id)
  if not Instruments.get(position.instrument_id).settle_price then Triggers.arm_stops(position) end
end

function Positions.find(account, id)
  for _, position in ipairs(account.positions) do
    if position.id == id then return position end
  end
end

function Positions.post(account, position, entry)
  entry.instrument_id, entry.ref, entry.direction = position.instrument_id, position.id, position.direction
  entry.match_id = Instruments.get(position.instrument_id).match_id
  Wallets.post(account.wallet, entry)
end

-- Add `lots` to one side of the market, or with a minus take them away.
local function move_lots(account, position, lots)
  local instrument = Instruments.edit(Instruments.get(position.instrument_id))
  local net = position.direction == 'long' and lots or -lots
  instrument.net_lots, instrument.open_lots = instrument.net_lots + net, instrument.open_lots + lots
  instrument.priced_at = NOW
  Instruments.save(instrument)
  local past = account.marks[instrument.id]
  if past then past.net_lots = past.net_lots + net end
end

-- Why the account cannot open `order` at `price`, if it cannot: a refusal's code and figures.
function Positions.obstacle(account, instrument, order, price)
  if #account.positions >= terms.max_open_positions then
    local message = 'An account may have ' .. terms.max_open_positions .. ' open positions.'
    return 'limit_reached', { message = message, limit = terms.max_open_positions }
  end
  local value, required = Margin.value(account), Margin.required(price, order.lots)
  if required > value.free then
    return 'insufficient_free_margin', { marginRequired = required, freeMargin = value.free }
  end
  local too_many = Impact.obstacle(account, value.books[instrument.id], instrument, order, price)
  if too_many then return 'limit_reached', { message = too_many } end
end

function Positions.open(account, instrument, order, price)
  local position = {
    id = Journal.new_id('position'), user_id = account.wallet.user_id, instrument_id = instrument.id,
    serial = Journal.next_number(), direction = order.direction, lots = order.lots,
    opened_lots = order.lots, open_price = price, opened_at = NOW, stop_loss = order.stop_loss,
    take_profit = order.take_profit, trailing_stop = order.trailing_stop, realized = 0, version = 0,
  }
  move_lots(account, position, order.lots)
  if order.trailing_stop then position.best_price = Price.market(instrument) end
  table.insert(account.positions, position)
  Positions.save(position)
  Positions.index(position)
  local margin = Margin.required(price, order.lots)
  account.wallet.invested = account.wallet.invested + margin
  Positions.post(account, position, { type = 'position_opened', price = price, lots = order.lots, stake = margin })
  return position, margin
end

-- Returns the profit.
function Positions.close(account, position, lots, price, closed_by)
  local profit = Margin.profit(position, lots, price)
  local freed = Margin.required(position.open_price, position.lots)
    - Margin.required(position.open_price, position.lots - lots)
  position.lots, position.realized = position.lots - lots, position.realized + profit
  local won
  if position.lots == 0 then
    position.close_price, position.closed_at, position.closed_by = price, NOW, closed_by
    won = position.realized > 0
    for i, held in ipairs(account.positions) do
      if held == position then table.remove(account.positions, i) break end
    end
    write('ZREM', 'positions:' .. position.user_id, position.id)
    Triggers.disarm_stops(position)
  end
  move_lots(account, position, -lots)
  Positions.save(position)
  Wallets.count_exit(account.wallet, profit, won)
  Positions.post(account, position, {
    type = 'position_closed', amount = profit, price = price, lots = lots, reason = closed_by,
    stake = freed, profit = profit, won = won,
  })
  return profit
end

-- A close by the system: all of it, at the user's quote, whatever the hold or the freeze.
function Positions.force_close(account, position, closed_by)
  local price = Margin.quote(account, position.instrument_id, position.direction == 'short')
  Positions.close(account, position, position.lots, price, closed_by)
end

-- Close the largest loser, and then the next, until the margin level is above the washout level.
function Positions.wash_out(account)
  local value = Margin.value(account)
  while value.washed_out do
    Positions.force_close(account, value.largest_loser, 'washout')
    value = Margin.value(account)
  end
end
