--- include market
-- Trigger prices. Each instrument has sorted sets of them, so a tick costs what it crosses.
--
--   stops:<side>:<instrument>    stop losses and take profits
--   trails:<side>:<instrument>   prices at which a trailing stop needs checking; see trails.lua
--   entries:<side>:<instrument>  limit and stop orders
--   guards:<side>:<instrument>   prices at which an account's margin needs checking; see guards.lua
--   aside:<side>:<instrument>    live bases at which a delayed stop is armed again; see hold.lua
--   due:<instrument>             triggers that have been crossed, by age
--
-- <side> is "below" or "above": where the trigger waits for the price to go.
-- A member is "<age>:<kind>:<user>", so that it can be queued without reading its owner.
--
-- `instrument.nearest` has a bound for each set, which no trigger in it is nearer than. While the
-- price is within those, nothing needs reading.

local Triggers = {}

local function pair_of_sets(family, place)
  return {
    below = { family = family, key = family .. ':below:', place = place, sign = -1 },
    above = { family = family, key = family .. ':above:', place = place + 1, sign = 1 },
  }
end

local TRAILS, STOPS = pair_of_sets('trails', 1), pair_of_sets('stops', 3)
local ENTRIES, GUARDS = pair_of_sets('entries', 5), pair_of_sets('guards', 7)
local ASIDE = pair_of_sets('aside', 9)
local FAMILIES = { ASIDE, TRAILS, STOPS, ENTRIES, GUARDS }
local SIGN = { long = 1, short = -1 }
local LOSS_SIDE, GAIN_SIDE = { long = 'below', short = 'above' }, { long = 'above', short = 'below' }

-- Formatting a number is slow, and a position's triggers come together.
local last_serial, last_digits

-- Triggers of one age go in the alphabetical order of `kind`: entry, loss, profit, washout.
function Triggers.member(serial, kind, user_id)
  if serial ~= last_serial then last_serial, last_digits = serial, digits(serial) end
  return last_digits .. ':' .. kind .. ':' .. user_id
end

function Triggers.parse(member)
  local serial, kind, user_id = member:match('^(%d+):(%a+):(.+)$')
  return assert(tonumber(serial), 'a trigger is not well formed'), kind, user_id
end

function Triggers.forget_bounds(instrument)
  instrument.nearest = { -huge, huge, -huge, huge, -huge, huge, -huge, huge, -huge, huge }
  Instruments.store(instrument)
end

-- The whistle and a season's end drop the sets whole, and what is left from before arms nothing.
function Triggers.arm(instrument, set, level, member)
  if instrument.settle_price or League.between_seasons then return end
  write_member('ZADD', set.key .. instrument.id, level, member)
  if level * set.sign < instrument.nearest[set.place] * set.sign then
    instrument.nearest[set.place] = level
    Instruments.store(instrument)
  end
end

function Triggers.disarm(instrument, set, member)
  if instrument.settle_price or League.between_seasons then return end
  write_member('ZREM', set.key .. instrument.id, member)
end

-- Queue triggers to be carried out. One whose position or order has ended by then is passed over.
function Triggers.make_due(instrument, members)
  local by_age = {}
  for i, member in ipairs(members) do
    by_age[2 * i - 1], by_age[2 * i] = member:match('^%d+') or 0, member
  end
  write('ZADD', 'due:' .. instrument.id, unpack(by_age))
  instrument.has_due = true
  Instruments.store(instrument)
end

-- A guard is crossed only when the raw price is past it, or one set at the price would never rest.
function Triggers.may_be_crossed(instrument)
  local mark, nearest = Market.mark(instrument), instrument.nearest
  local price = mark.price
  return price <= nearest[1] or price >= nearest[2] or price <= nearest[3] or price >= nearest[4]
    or mark.raw < nearest[7] or mark.raw > nearest[8] or mark.live_base <= nearest[9] or mark.live_base >= nearest[10]
    or (price <= nearest[5] or price >= nearest[6]) and Market.is_open(instrument)
end

-- A limit order waits for a better price than now, and a stop order for a worse one.
function Triggers.entry_set(order)
  return ENTRIES[(order.type == 'limit' and LOSS_SIDE or GAIN_SIDE)[order.direction]]
end

function Triggers.clear(instrument)
  for _, sets in ipairs(FAMILIES) do
    write('UNLINK', sets.below.key .. instrument.id)
    write('UNLINK', sets.above.key .. instrument.id)
  end
  write('UNLINK', 'due:' .. instrument.id)
  write('UNLINK', 'parked:' .. instrument.id)
  instrument.has_due, instrument.parked_until = nil, nil
  Triggers.forget_bounds(instrument)
end
