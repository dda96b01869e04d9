--- include margin
-- Trigger prices. Each instrument has sorted sets of them, so a tick costs what it crosses.
--
--   stops:<side>:<instrument>    stop losses and take profits
--   entries:<side>:<instrument>  limit and stop orders
--   guards:<side>:<instrument>   prices at which an account's margin needs another look
--   trails:<side>:<instrument>   the best prices of trailing stops
--   due:<instrument>             triggers that have been crossed, by age
--
-- <side> is "below" or "above": where the trigger waits for the price to go.
-- A member is "<age>:<kind>:<id>", so that it can be queued without reading its owner.

local Triggers = { stirred = {} }

local LOSS_SIDE = { long = 'below', short = 'above' }
local GAIN_SIDE = { long = 'above', short = 'below' }

local function member(row, kind)
  return digits(row.serial) .. ':' .. kind .. ':' .. row.id
end

-- Have an instrument swept: by this script if it sweeps, and else by the instrument's actor.
function Triggers.stir(instrument_id)
  Triggers.stirred[instrument_id] = true
  write('SADD', 'unswept', instrument_id)
end

-- The nearer of the stop loss and the trailing stop.
local function loss_level(position)
  if not position.trailing_stop then return position.stop_loss end
  if position.direction == 'long' then
    return max(position.best_price - position.trailing_stop, position.stop_loss or -math.huge)
  end
  return min(position.best_price + position.trailing_stop, position.stop_loss or math.huge)
end

function Triggers.arm_stops(position)
  local at, level = ':' .. position.instrument_id, loss_level(position)
  local loss, gain = LOSS_SIDE[position.direction], GAIN_SIDE[position.direction]
  if level then write('ZADD', 'stops:' .. loss .. at, level, member(position, 'stop_loss')) end
  if position.take_profit then
    write('ZADD', 'stops:' .. gain .. at, position.take_profit, member(position, 'take_profit'))
  end
  if position.trailing_stop then write('ZADD', 'trails:' .. gain .. at, position.best_price, position.id) end
end

-- A stop that is due has fired. Changing it comes too late; only closing the position takes it back.
function Triggers.disarm_stops(position)
  local at, loss, gain = ':' .. position.instrument_id, LOSS_SIDE[position.direction], GAIN_SIDE[position.direction]
  if loss_level(position) then write('ZREM', 'stops:' .. loss .. at, member(position, 'stop_loss')) end
  if position.take_profit then write('ZREM', 'stops:' .. gain .. at, member(position, 'take_profit')) end
  if position.trailing_stop then write('ZREM', 'trails:' .. gain .. at, position.id) end
  if position.closed_at then
    write('ZREM', 'due' .. at, member(position, 'stop_loss'), member(position, 'take_profit'))
  end
end

-- A limit order waits for a better price than now, and a stop order for a worse one.
local function entry_side(order)
  return (order.type == 'limit' and LOSS_SIDE or GAIN_SIDE)[order.direction]
end

function Triggers.arm_entry(order)
  write('ZADD', 'entries:' .. entry_side(order) .. ':' .. order.instrument_id,
    order.trigger_price, member(order, 'entry'))
end

function Triggers.disarm_entry(order)
  write('ZREM', 'entries:' .. entry_side(order) .. ':' .. order.instrument_id, member(order, 'entry'))
  write('ZREM', 'due:' .. order.instrument_id, member(order, 'entry'))
end

-- A washout is as old as the account's oldest position here, but comes after that one's stops.
local function guard_member(book, user_id)
  return digits(book.serial) .. '.5:guard:' .. user_id
end

-- How many pips the price can move before `lots` have moved equity by `cents`. A pip is held
-- back for the rounding of quotes.
local function reach(cents, lots)
  if lots == 0 or cents == math.huge then return math.huge end
  return max(floor(cents * Margin.PIP_LOTS_PER_CENT / lots) - 1, 0)
end

local function set_guard(side, instrument_id, name, price)
  if price then
    write('ZADD', 'guards:' .. side .. ':' .. instrument_id, price, name)
  else
    write('ZREM', 'guards:' .. side .. ':' .. instrument_id, name)
  end
end

-- Share the account's cushion among its instruments. While each price stays between its guards,
-- the account cannot have reached a warning, a washout or, once warned, a recovery.
function Triggers.arm_guards(account, value)
  local wallet = account.wallet
  for id, before in pairs(account.guarded) do
    local name = guard_member(before, wallet.user_id)
    write('ZREM', 'due:' .. id, name)
    if not value.books[id] or value.books[id].serial ~= before.serial then
      set_guard('below', id, name)
      set_guard('above', id, name)
    end
  end
  account.guarded = value.books
  if value.book_count == 0 then return end

  -- A cent a position is held back for the rounding of profits.
  local function share(cents) return (cents - #account.positions - 1) / value.book_count end
  local function equity_at(level) return level * value.used / Margin.LEVEL_SCALE end
  local may_lose = share(value.equity - equity_at(wallet.warned and terms.washout_level or terms.warning_level))
  local may_gain = wallet.warned and share(equity_at(terms.warning_level) - value.equity) or math.huge
  local needs_a_look = value.washed_out or value.low ~= wallet.warned

  for id, book in pairs(value.books) do
    if not book.mark.settle_price then
      local name, price = guard_member(book, wallet.user_id), Price.raw(book.mark)
      local fall = min(reach(may_lose, book.long), reach(may_gain, book.short))
      local rise = min(reach(may_lose, book.short), reach(may_gain, book.long))
      set_guard('below', id, name, needs_a_look and '+inf' or fall < math.huge and price - fall)
      set_guard('above', id, name, rise < math.huge and price + rise)
      if needs_a_look then Triggers.stir(id) end
    end
  end
end

-- Up to `limit` members of a set whose triggers `price` has reached.
function Triggers.crossed(set, side, price, limit)
  if side == 'below' then return read('ZRANGEBYSCORE', set, price, '+inf', 'LIMIT', 0, limit) end
  return read('ZRANGEBYSCORE', set, '-inf', price, 'LIMIT', 0, limit)
end

-- A guard is crossed only when the price is past it, or one set at the price would never rest.
function Triggers.guard_price(instrument)
  return string.format('(%.17g', Price.raw(instrument))
end

-- Whether a stop or a guard is waiting for a sweep.
function Triggers.any_crossed(instrument)
  if instrument.settle_price then return false end
  for _, side in ipairs({ 'below', 'above' }) do
    local at = side .. ':' .. instrument.id
    if Triggers.crossed('stops:' .. at, side, Price.market(instrument), 1)[1]
      or Triggers.crossed('guards:' .. at, side, Triggers.guard_price(instrument), 1)[1] then
      return true
    end
  end
  return false
end

function Triggers.clear(instrument_id)
  for _, family in ipairs({ 'stops:', 'entries:', 'guards:', 'trails:' }) do
    write('UNLINK', family .. 'below:' .. instrument_id)
    write('UNLINK', family .. 'above:' .. instrument_id)
  end
  write('UNLINK', 'due:' .. instrument_id)
end
