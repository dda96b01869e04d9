--- include instruments price
-- Every instrument's mark: now, or at a past moment whose triggers are still being carried out.
--
-- A new price is taken at once. If the sweep has not finished with the prices that it replaces,
-- they are kept as a moment in the state's `past`, and the sweep goes through those in order. So
-- a trigger fills at the price that crossed it, however long the crowd ahead of it takes.
--
-- A moment is { ended, marks }: the number of the change that ended it, and by instrument
-- { live_base, net_lots, is_open }. An instrument that it leaves out is as in the next moment.
-- One that was ended by late news has that too; see late_news.lua.

local Market = {}

-- With this many waiting, as in a long outage of Postgres, prices that only drift are not kept one by one.
local MOST_MOMENTS = 240

local past, is_past_changed
-- The place in `past` of the moment that the script is at; nil for now.
local place
local marks = {}

function Market.past()
  past = past or League.past and cmsgpack.unpack(League.past) or {}
  return past
end

function Market.go_to(new_place)
  new_place = Market.past()[new_place or 0] and new_place or nil
  if new_place ~= place then place, marks = new_place, {} end
end

-- The number that ended the moment that the script is at. Whatever came after is not its concern.
function Market.ended()
  return place and past[place].ended or huge
end

-- The number that a change counts as having: one that is made at a past moment came before its end.
function Market.number(number)
  return place and min(number, past[place].ended - 1) or number
end

local function kept(id, first)
  for i = first, #past do
    if past[i].marks[id] then return past[i].marks[id] end
  end
end

function Market.mark(instrument)
  local mark = marks[instrument]
  if not mark then
    local old = place and kept(instrument.key, place)
    mark = old and Price.mark(old[1], instrument.k_mod, old[2], old[4])
      or Price.mark(instrument.live_base, instrument.k_mod, instrument.net_lots, instrument.settle_price)
    marks[instrument] = mark
  end
  return mark
end

-- Whether entry orders could fill at this moment.
function Market.is_open(instrument)
  local old = place and kept(instrument.key, place)
  if old then return old[3] end
  return not Instruments.obstacle(instrument)
end

-- Whether the sweep has yet to see an older price of it.
function Market.is_behind(id)
  return Market.past()[1] and kept(id, 1) ~= nil
end

-- Call after changing an instrument's live base.
function Market.reprice(instrument)
  instrument.priced_at, marks[instrument] = NOW, nil
end

-- Lots that move at a past moment have moved at every later one.
function Market.add_lots(instrument, net_lots, open_lots)
  instrument.net_lots, instrument.open_lots = instrument.net_lots + net_lots, instrument.open_lots + open_lots
  Market.reprice(instrument)
  Instruments.save(instrument)
  for i = place or 1, place and #past or 0 do
    local old = past[i].marks[instrument.key]
    if old then old[2], is_past_changed = old[2] + net_lots, true end
  end
end

-- End the present moment, and keep it for the sweep, with these instruments as they stand.
-- `is_drift` says that nothing but drift ends it.
function Market.keep_moment(kept_instruments, news, is_drift)
  if #Market.past() < MOST_MOMENTS or not is_drift or past[#past].news then
    past[#past + 1] = { ended = Journal.take_number(), marks = {}, news = news }
  end
  local moment = past[#past]
  for _, instrument in ipairs(kept_instruments) do
    moment.marks[instrument.id] = moment.marks[instrument.id]
      or { instrument.live_base, instrument.net_lots, not Instruments.obstacle(instrument) }
    Instruments.wake(instrument)
  end
  is_past_changed = true
end

-- The sweep has finished with the oldest moment.
function Market.drop_moment()
  write('HSET', 'state', 'swept', digits(table.remove(past, 1).ended - 1))
  place, marks, is_past_changed = nil, {}, true
end

-- Call `work` at a moment that is older than any in `past`, as margin replay does.
function Market.revisit(moment, work)
  table.insert(Market.past(), 1, moment)
  place, marks = 1, {}
  work()
  table.remove(past, 1)
  place, marks = nil, {}
end

table.insert(League.savers, function()
  if not is_past_changed then return end
  if #past > 0 then write('HSET', 'state', 'past', pack(past)) else write('HDEL', 'state', 'past') end
  Journal.note('past_prices', { moments = past, version = Journal.take_number() })
  is_past_changed = false
end)
