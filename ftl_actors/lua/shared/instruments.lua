--- include journal
-- Instruments. Each is read once a script, and written and published once a commit.
--
--   instruments     by id, as records.Instrument has it, with `holders`, the number of accounts that
--                   have a position in it, and the `nearest` and `has_due` of triggers.lua
--   instrument_idx  ids, in the order of listing
--   unsampled       those that have changed since their price was last put on record
--   unswept         those that may have triggers to carry out

local Instruments = {}

-- How much of a change is kept: in Redis alone, in Postgres by the dirty set, or by the journal.
local IN_REDIS, LAZILY, IN_JOURNAL = 1, 2, 3

local instruments, changed, woken, feed_ages = {}, {}, {}, {}

function Instruments.find(id)
  if not instruments[id] then
    local packed = read('HGET', 'instruments', id)
    instruments[id] = packed and cmsgpack.unpack(packed) or nil
  end
  return instruments[id]
end

function Instruments.get(id)
  return instruments[id] or Instruments.find(id) or refuse('not_found', { message = 'There is no such instrument.' })
end

function Instruments.save(instrument)
  changed[instrument] = IN_JOURNAL
end

-- For a change that matters only in its latest value.
function Instruments.save_lazily(instrument)
  changed[instrument] = max(changed[instrument] or 0, LAZILY)
end

-- For a change to the fields that Postgres does not have.
function Instruments.store(instrument)
  changed[instrument] = changed[instrument] or IN_REDIS
end

-- Take in one that is new to Redis.
function Instruments.add(instrument)
  instrument.holders = 0
  instruments[instrument.id] = instrument
  Instruments.store(instrument)
  write('ZADD', 'instrument_idx', instrument.idx, instrument.id)
  write('SADD', 'unsampled', instrument.id)
end

-- Have its actor sweep it. One that is halted by a fault is tried again in the actor's own time.
function Instruments.wake(instrument)
  if not instrument.fault then woken[instrument.id] = true end
end

function Instruments.feed_age(match_id)
  feed_ages[match_id] = feed_ages[match_id] or NOW - (tonumber(read('HGET', 'feeds', match_id)) or 0)
  return feed_ages[match_id]
end

function Instruments.set_fed_at(match_id, at)
  feed_ages[match_id] = NOW - at
  write('HSET', 'feeds', match_id, digits(at))
end

-- Why users cannot trade it now, if they cannot. Nobody is trapped in an inactive instrument.
function Instruments.obstacle(instrument, leaving)
  if instrument.frozen or instrument.settle_price then return 'frozen' end
  if not instrument.active and not leaving then return 'inactive' end
  if instrument.fault or instrument.match_id and Instruments.feed_age(instrument.match_id) > terms.feed_stale_ms then
    return 'halted'
  end
end

table.insert(League.savers, function()
  if not next(changed) and not next(woken) then return end
  local moved_ids, moved, woken_ids = {}, {}, {}
  for instrument, how in pairs(changed) do
    assert(math.abs(instrument.net_lots) <= instrument.open_lots and instrument.net_shares >= 0,
      'an instrument has lots or shares that cannot be')
    if how ~= IN_REDIS then instrument.version = instrument.version + 1 end
    local packed = pack(instrument)
    write('HSET', 'instruments', instrument.id, packed)
    if how ~= IN_REDIS then moved_ids[#moved + 1], moved[#moved + 1] = instrument.id, packed end
    if how == LAZILY then write('SADD', 'dirty:instruments', instrument.id) end
    if how == IN_JOURNAL then Journal.note('instruments', packed) end
  end
  for id in pairs(woken) do
    -- While there are past prices, an actor is at work already, and will wake the next.
    if not League.past then woken_ids[#woken_ids + 1] = id end
    write('SADD', 'unswept', id)
  end
  for first = 1, #moved, 1000 do
    write('SADD', 'unsampled', unpack(moved_ids, first, min(first + 999, #moved)))
  end
  if #moved > 0 then write('HSET', 'state', 'priced_at', digits(NOW)) end
  if #moved + #woken_ids > 0 then write('SPUBLISH', 'prices', array_of(2) .. packed_list(moved) .. pack(woken_ids)) end
  changed, woken = {}, {}
end)
