-- The journal: a stream of changes, each naming the one before it by token.

local Journal = { rows = {}, noted = {} }

-- Entries that may wait for Postgres before orders are refused, and before the system's
-- batches wait. The second is lower, so that a mass payout leaves room for orders.
local ORDER_BACKLOG, BATCH_BACKLOG = 20000, 2000

-- With the entry's number, the microsecond tells it from its namesake in a history that was lost.
local MOMENT = clock[1] .. '.' .. clock[2]

function Journal.next_number()
  return League.head + 1
end

-- An id, shaped like a UUID, for the one thing of this kind that the next entry makes.
function Journal.new_id(kind)
  local hex = redis.sha1hex(PREFIX .. kind .. MOMENT .. ':' .. digits(League.head))
  return string.format('%s-%s-8%s-8%s-%s',
    hex:sub(1, 8), hex:sub(9, 12), hex:sub(13, 15), hex:sub(16, 18), hex:sub(19, 30))
end

function Journal.check_room()
  if League.head - League.committed >= ORDER_BACKLOG then
    refuse('unavailable', { message = 'Postgres is too far behind' })
  end
end

function Journal.has_room_for_batch()
  return League.head - League.committed < BATCH_BACKLOG
end

-- Put a row in the next entry, as it stands when that entry is committed.
function Journal.note(kind, row)
  if Journal.noted[row] then return end
  Journal.noted[row] = true
  local rows = Journal.rows[kind] or {}
  rows[#rows + 1] = row
  Journal.rows[kind] = rows
end

function Journal.head_receipt()
  return { epoch = League.epoch, entry = League.head, token = League.token }
end

-- Make the reply wait for whatever has happened so far.
function Journal.await_head()
  if League.head > League.committed then League.outcome.receipt = Journal.head_receipt() end
end

-- Apply the queued writes, with one entry that holds the noted rows.
function Journal.commit()
  local number = League.head + 1
  local id = digits(number)
  write('XADD', 'journal', id, 'token', MOMENT, 'entry', cmsgpack.pack({
    number = number, token = MOMENT, previous = League.token, house = League.house,
    -- cmsgpack cannot tell an empty map from an empty array.
    rows = next(Journal.rows) and Journal.rows or { wallets = {} },
  }))
  write('HSET', 'state', 'head', id, 'token', MOMENT, 'house', digits(League.house))
  apply()
  League.head, League.token = number, MOMENT
  League.outcome.receipt = Journal.head_receipt()
  Journal.rows, Journal.noted = {}, {}
end

table.insert(League.on_failure, function() Journal.rows, Journal.noted = {}, {} end)

-- The token of an entry in this Redis's history, if it is still known.
function Journal.token_of(number)
  if number == League.committed then return read('HGET', 'state', 'committed_token') end
  local found = read('XRANGE', 'journal', digits(number), digits(number))[1]
  return found and found[2][2]
end

-- Whether this Redis is in the caller's epoch and holds the very entry that the caller names.
function Journal.holds(receipt)
  return League.status == 'ready' and League.epoch == receipt.epoch
    and Journal.token_of(receipt.entry) == receipt.token
end
