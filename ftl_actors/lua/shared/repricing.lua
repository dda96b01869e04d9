--- include sweep
-- New prices, from a match or an admin. They are taken at once, whatever is still being swept and
-- however far Postgres is behind. The instruments' actors carry out what they cross.

local Repricing = {}

local function new_live_base(instrument, move)
  if move.price then return Price.clamp(move.price) end
  if move.form == instrument.form then return instrument.live_base end
  return Price.clamp(floor(instrument.base_price * move.form + 0.5))
end

local function move_together(source, all_moves)
  commit()
  local moves, moving, news = {}, {}, {}
  for _, move in ipairs(all_moves) do
    local instrument = Instruments.get(move.instrument_id)
    if source ~= 'synthetic' or move.form ~= instrument.form then
      moves[#moves + 1], moving[#moving + 1] = move, instrument
      local by = new_live_base(instrument, move) - instrument.live_base
      if move.news and by ~= 0 then
        local since = max(move.news.happened_at, Fills.first_at(instrument.id))
        news[#news + 1] = { instrument_id = instrument.id, move = by, since = since, event = move.news }
      end
    end
  end
  if #moves == 0 then return end
  Sweep.keep_prices(moving, news)

  -- Drift matters only in its latest value, unless an older price is being kept beside it.
  local is_lazy = source == 'synthetic' and #Market.past() == 0 and #news == 0
  for i, instrument in ipairs(moving) do
    instrument.live_base, instrument.form = new_live_base(instrument, moves[i]), moves[i].form or instrument.form
    if moves[i].price then instrument.base_price = max(floor(instrument.live_base / instrument.form + 0.5), 1) end
    Market.reprice(instrument)
    if is_lazy then Instruments.save_lazily(instrument) else Instruments.save(instrument) end
    Triggers.watch(instrument)
  end
  if source ~= 'synthetic' then Ticks.sample(source, moving) end
end

-- `steps` come one after another, and each is { source, moves }, whose prices move at one moment.
-- A move is an instrument_id with, from a match, its form and any late news or, from an admin, its price.
function Repricing.check(steps, match_id)
  for _, step in ipairs(steps) do
    for _, move in ipairs(step.moves) do
      local instrument = Instruments.get(move.instrument_id)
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
