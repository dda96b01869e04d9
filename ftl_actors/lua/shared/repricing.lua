--- include sweep
-- New prices, from a match or an admin. They are taken at once, whatever is still being swept and
-- however far Postgres is behind. The instruments' actors carry out what they cross.

local Repricing = {}

local function move_together(source, moves)
  local moving, ids = {}, {}
  for _, move in ipairs(moves) do
    local instrument = Instruments.get(move.instrument_id)
    if source ~= 'synthetic' or move.form ~= instrument.form then
      moving[#moving + 1], ids[#ids + 1] = instrument, instrument.id
    end
  end
  if #moving == 0 then return end
  Sweep.keep_prices(moving)

  -- Drift matters only in its latest value, unless an older price is being kept beside it.
  local save = source == 'synthetic' and #Market.past() == 0 and Instruments.save_lazily or Instruments.save
  for _, move in ipairs(moves) do
    local instrument = Instruments.get(move.instrument_id)
    if move.price then
      instrument.live_base = Price.clamp(move.price)
      instrument.base_price = max(floor(instrument.live_base / instrument.form + 0.5), 1)
    elseif move.form ~= instrument.form then
      instrument.form = move.form
      instrument.live_base = Price.clamp(floor(instrument.base_price * move.form + 0.5))
    end
  end
  for _, instrument in ipairs(moving) do
    Market.reprice(instrument)
    save(instrument)
    Triggers.watch(instrument)
  end
  if source ~= 'synthetic' then Ticks.sample(source, ids) end
end

-- `steps` come one after another, and each is { source, moves }, whose prices move at one moment.
-- A move is an instrument_id with, from a match, its form or, from an admin, its price.
function Repricing.check(steps, match_id)
  for _, step in ipairs(steps) do
    for _, move in ipairs(step.moves) do
      local instrument = Instruments.get(move.instrument_id)
      if instrument.settle_price then refuse('frozen') end
      if match_id and match_id ~= instrument.match_id then
        refuse('conflict', { message = 'The player is not in that match.' })
      end
    end
  end
end

-- It commits as it goes, so nothing may refuse after it.
function Repricing.apply(steps)
  for _, step in ipairs(steps) do move_together(step.source, step.moves) end
end
