--- include journal price
-- Instruments. Each is read once a script, and its new price is published once, at the end.

local Instruments = {}

local loaded, shown, changed = {}, {}, {}

local function appearance(instrument)
  return string.format('%d %d %d %d', Price.market(instrument), instrument.live_base,
    instrument.settle_price and 1 or 0, (instrument.frozen and 1 or 0) + (instrument.active and 2 or 0))
end

function Instruments.find(id)
  if not loaded[id] then loaded[id] = record('instrument:' .. id) end
  return loaded[id]
end

function Instruments.get(id)
  return Instruments.find(id) or refuse('not_found', { message = 'There is no such instrument.' })
end

-- Call before changing an instrument, and `save` or `save_lazily` after.
function Instruments.edit(instrument)
  shown[instrument.id] = shown[instrument.id] or appearance(instrument)
  return instrument
end

local function store(instrument)
  instrument.version = instrument.version + 1
  loaded[instrument.id], changed[instrument.id] = instrument, true
  write('SET', 'instrument:' .. instrument.id, cmsgpack.pack(instrument))
  write('SADD', 'unsampled', instrument.id)
end

function Instruments.save(instrument)
  store(instrument)
  Journal.note('instruments', instrument)
end

-- For a change that matters only in its latest value.
function Instruments.save_lazily(instrument)
  store(instrument)
  write('SADD', 'dirty:instruments', instrument.id)
end

function Instruments.feed_age(match_id)
  return NOW - (tonumber(read('HGET', 'feeds', match_id)) or 0)
end

-- Why users cannot trade it now, if they cannot. Nobody is trapped in an inactive instrument.
function Instruments.obstacle(instrument, leaving)
  if instrument.frozen or instrument.settle_price then return 'frozen' end
  if not instrument.active and not leaving then return 'inactive' end
  if instrument.match_id and Instruments.feed_age(instrument.match_id) > terms.feed_stale_ms then
    return 'halted'
  end
end

table.insert(League.on_failure, function() loaded = {} end)

table.insert(League.at_end, function()
  for id in pairs(changed) do
    local instrument = Instruments.find(id)
    if instrument and appearance(instrument) ~= shown[id] then
      write('SPUBLISH', 'price', cmsgpack.pack(instrument))
    end
  end
end)
