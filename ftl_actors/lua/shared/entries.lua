--- include positions
-- Entry orders: limit and stop orders that wait to open a position.
--
--   orders:<user>         ids of the user's waiting orders, by age
--   waiting:<instrument>  ids of the instrument's waiting orders

local Entries = {}

function Entries.index(order)
  write('SET', 'order:' .. order.id, cmsgpack.pack(order))
  write('ZADD', 'orders:' .. order.user_id, order.serial, order.id)
  write('SADD', 'waiting:' .. order.instrument_id, order.id)
  if not Instruments.get(order.instrument_id).settle_price then Triggers.arm_entry(order) end
end

function Entries.post(account, order, type)
  Journal.note('orders', order)
  Positions.post(account, order, { type = type, price = order.trigger_price, lots = order.lots, reason = order.reason })
end

function Entries.finish(account, order, status, reason)
  order.status, order.reason, order.ended_at, order.version = status, reason, NOW, order.version + 1
  write('SET', 'order:' .. order.id, cmsgpack.pack(order), 'PX', ENDED_TTL_MS)
  write('ZREM', 'orders:' .. order.user_id, order.id)
  write('SREM', 'waiting:' .. order.instrument_id, order.id)
  Triggers.disarm_entry(order)
  Entries.post(account, order, 'order_' .. status)
end

-- Open the position at the user's quote, or reject the order.
function Entries.fill(account, order)
  local instrument = Instruments.get(order.instrument_id)
  local price = Margin.quote(account, instrument.id, order.direction == 'long')
  local obstacle = account.wallet.suspended and 'forbidden' or Positions.obstacle(account, instrument, order, price)
  if obstacle then return Entries.finish(account, order, 'rejected', obstacle) end
  order.position_id = Positions.open(account, instrument, order, price).id
  Entries.finish(account, order, 'filled')
end
