--- include triggers
-- Stops during the minimum hold, where orders move the price. Friends could otherwise fire each
-- other's stops, and so pass money between them as fast as they can send orders.
--
-- Such a stop waits unless the football has moved the player since the open, and it pays no more than
-- that move. One that waits is armed again when the live base next changes, or the hold ends.
--
--   set_aside  "<instrument> <trigger>" for each stop that waits, by the time that its position opened

local Hold = {}

local MOST_RELEASED = 1000

function Hold.ends_at(position)
  return position.opened_at + terms.min_hold_ms
end

local function binds(position, mark)
  return mark.k_mod > 0 and terms.min_hold_ms > 0 and NOW < Hold.ends_at(position)
end

-- The open price, moved by the football alone.
local function football_price(position, mark)
  return position.open_price + mark.live_base - position.opened_base
end

-- Whether orders, and not the football, have brought the price to the stop of this kind.
function Hold.is_crowds_doing(position, mark, kind)
  if mark.k_mod == 0 or terms.min_hold_ms == 0 then return false end
  return mark.live_base == position.opened_base
    or kind == 'profit' and position.take_profit ~= nil
      and (football_price(position, mark) - position.take_profit) * SIGN[position.direction] < 0
end

-- Whether a stop of this kind, which the market price has reached, must wait.
function Hold.delays(position, mark, kind)
  return binds(position, mark) and Hold.is_crowds_doing(position, mark, kind)
end

function Hold.set_aside(instrument, position)
  local member, base = Triggers.member(position.serial, 'loss', position.user_id), Market.mark(instrument).live_base
  Triggers.arm(instrument, ASIDE.below, base - 1, member)
  Triggers.arm(instrument, ASIDE.above, base + 1, member)
  write_member('ZADD', 'set_aside', position.opened_at, instrument.id .. ' ' .. member)
end

-- The price at which a stop closes the position, whose closing quote is `quote`.
function Hold.stop_price(position, mark, quote)
  if not binds(position, mark) then return quote end
  return Price.clamp((position.direction == 'long' and min or max)(quote, football_price(position, mark)))
end

-- Have the sweep arm again the stops whose hold has ended. Every live base is above 0.
function Hold.release()
  local opened_by = digits(NOW - terms.min_hold_ms)
  for _, each in ipairs(read('ZRANGEBYSCORE', 'set_aside', '-inf', opened_by, 'LIMIT', 0, MOST_RELEASED)) do
    local instrument_id, member = each:match('^(%S+) (.+)$')
    local instrument = Instruments.get(instrument_id)
    Triggers.arm(instrument, ASIDE.above, 0, member)
    Instruments.wake(instrument)
    write_member('ZREM', 'set_aside', each)
  end
end
