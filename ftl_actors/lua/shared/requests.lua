--- include journal
-- Requests that are safe to repeat. Arguments: user_id, request_id, fingerprint.
--
--   idem:<user>:<request id>  the fingerprint, the number of the change, and the first reply

local Requests = {}

local TTL_MS = digits(24 * 3600 * 1000)

-- Those of this call, which Redis does not have yet.
local answered = {}
-- The key of the request in hand.
local request_key

-- The first reply to this request, if there has been one. It waits for that one's commit.
function Requests.replay()
  request_key = 'idem:' .. args.user_id .. ':' .. args.request_id
  local first = answered[request_key] or read('GET', request_key)
  if not first then return nil end
  local made, reply = cmsgpack.unpack(first)
  local fingerprint, number = made[1], made[2]
  if fingerprint ~= args.fingerprint then refuse('idempotency_conflict') end
  League.outcome.replayed = true
  if number > League.committed then Journal.await_head() end
  return reply
end

-- Claim the id with the change itself, so that a refused request leaves it free.
function Requests.keep(reply)
  local packed = pack(reply)
  answered[request_key] = pack({ args.fingerprint, League.head }) .. packed
  write('SET', request_key, answered[request_key], 'PX', TTL_MS)
  Journal.note('requests', { args.user_id, args.request_id, args.fingerprint, reply, NOW })
  return packed
end

-- End an order with this. The reply is packed once, for the caller and for a repeat.
function Requests.answer(reply)
  League.outcome.packed = Requests.keep(reply)
end
