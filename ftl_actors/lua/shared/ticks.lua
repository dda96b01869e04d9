--- include instruments triggers
-- The record of prices, for charts and margin replay.
--
--   unsampled  instruments that have changed since their price was last put on record

local Ticks = {}

-- Put on record every price that has moved, as one moment. Those of `subjects` come from `source`.
-- Returns whether there were any.
function Ticks.sample(source, subjects)
  local sources = {}
  for _, id in ipairs(read('SMEMBERS', 'unsampled')) do sources[id] = 'synthetic' end
  for _, id in ipairs(subjects) do sources[id] = source end

  -- Orders can push a price through a trigger and back before it is swept. Were margin replay to
  -- fire that trigger later, it would pay a price that nobody else paid.
  local swept = read('EXISTS', 'unswept') == 0
  for id in pairs(sources) do
    if Triggers.any_crossed(Instruments.get(id)) then
      Triggers.stir(id)
      swept = false
    end
  end

  for id, why in pairs(sources) do
    local instrument = Instruments.get(id)
    Journal.note('ticks', {
      instrument_id = id, entry = Journal.next_number(), at = NOW, source = why,
      price = Price.market(instrument), live_base = instrument.live_base,
      net_lots = instrument.net_lots, settle_price = instrument.settle_price, swept = swept,
    })
  end
  write('DEL', 'unsampled')
  return next(sources) ~= nil
end
