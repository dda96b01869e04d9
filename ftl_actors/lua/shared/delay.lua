--- include margin curve
-- The in-play delay. Nothing that an account does later may make a waiting order fail, or that would
-- be a way to take it back. So its id is kept for it, the account's later orders wait behind it, and
-- an entry order that fills meanwhile cannot have its margin.
--
--   held:<user>  by request id: the fingerprint, the money that it needs, when it is given up,
--                and its player's match
--
-- These are written at once and not queued, since the order is then refused with `must_wait`.

local Delay = {}

-- How long after it is due an order is given up, as when its process has died.
local PATIENCE_MS = 5000

local function money_needed(order, instrument)
  if order.side == 'BUY' then return ceil(Curve.buy(instrument, order.shares) / Curve.PER_CENT) end
  if order.direction and not order.trigger_price then return Books.margin(Market.mark(instrument).price, order.lots) end
  return 0
end

function Delay.check_request_id()
  local held = read('HGET', 'held:' .. args.user_id, args.request_id)
  if not held then return end
  local fingerprint, _, given_up_at = cmsgpack.unpack(held)
  if fingerprint ~= args.fingerprint and given_up_at > NOW then refuse('idempotency_conflict') end
end

function Delay.hold_if_due(order, instrument)
  local key, longest = 'held:' .. args.user_id, terms.in_play_delay_ms + PATIENCE_MS
  if not instrument.match_id and read('EXISTS', key) == 0 then return end
  local needed = instrument.match_id and money_needed(order, instrument) or 0
  read('HSET', key, args.request_id, pack(args.fingerprint, needed, NOW + longest, instrument.match_id or false))
  -- Only an order in play keeps the queue going, or a steady stream of others would wait for ever.
  if instrument.match_id then read('PEXPIRE', key, longest) end
  refuse('must_wait', { delay_ms = terms.in_play_delay_ms })
end

-- Returns the match in which the order was held, if any.
function Delay.release()
  local key = 'held:' .. args.user_id
  local held = read('HGET', key, args.request_id)
  read('HDEL', key, args.request_id)
  return held and select(4, cmsgpack.unpack(held))
end

function Delay.money_held(user_id)
  if terms.in_play_delay_ms == 0 then return 0 end
  local sum = 0
  for _, held in ipairs(read('HVALS', 'held:' .. user_id)) do
    local _, needed, given_up_at = cmsgpack.unpack(held)
    if given_up_at > NOW then sum = sum + needed end
  end
  return sum
end
