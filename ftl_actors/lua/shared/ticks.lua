--- include ranges
-- The record of prices, for charts and margin replay.

local Ticks = {}

-- Put on record every price that has moved, as one moment. Those of `subjects` come from `source`.
-- Returns whether there were any.
function Ticks.sample(source, subjects)
  commit()
  local sources = {}
  for _, id in ipairs(read('SMEMBERS', 'unsampled')) do
    if not Instruments.get(id).settle_price then sources[id] = 'synthetic' end
  end
  for _, id in ipairs(subjects) do sources[id] = source end
  if not next(sources) then return false end

  -- Orders can push a price through a trigger and back before it is swept. Were margin replay to
  -- fire that trigger later, it would pay a price that nobody else paid.
  local swept, number = read('EXISTS', 'unswept') == 0, Journal.take_number()
  for id, why in pairs(sources) do
    local mark = Market.mark(id)
    Ranges.add(id, mark, number)
    Journal.note('ticks', {
      instrument_id = id, entry = number, at = NOW, source = why, price = mark.price, live_base = mark.live_base,
      net_lots = mark.net_lots, settle_price = mark.settle_price, swept = swept,
    })
  end
  -- A moment that was no fair test of margin is recorded again when the sweep ends.
  if swept then write('DEL', 'unsampled') elseif source ~= 'synthetic' then write('SET', 'resample', 1) end
  return true
end
