--- include journal
-- Requests that are safe to repeat. Arguments: user_id, request_id, fingerprint.

local Requests = { TTL_MS = 24 * 3600 * 1000 }

function Requests.key(user_id, request_id)
  return 'idem:' .. user_id .. ':' .. request_id
end

-- The first reply to this request, if there has been one. It waits for that one's commit.
function Requests.replay()
  local first = record(Requests.key(args.user_id, args.request_id))
  if not first then return nil end
  if first.fingerprint ~= args.fingerprint then refuse('idempotency_conflict') end
  League.outcome.replayed = true
  if first.entry and first.entry > League.committed then
    League.outcome.receipt = { epoch = League.epoch, entry = first.entry, token = first.token }
  end
  return first.reply
end

-- Claim the id with the change itself, so that a refused request leaves it free.
function Requests.commit(reply)
  write('SET', Requests.key(args.user_id, args.request_id), cmsgpack.pack({
    fingerprint = args.fingerprint, reply = reply, entry = Journal.next_number(), token = MOMENT,
  }), 'PX', Requests.TTL_MS)
  Journal.note('requests', {
    user_id = args.user_id, request_id = args.request_id, fingerprint = args.fingerprint, reply = reply, at = NOW,
  })
  Journal.commit()
  return reply
end
