--- include market
-- What has been traded in each player during his match, for late news to correct. It is dropped at
-- full time. An open position is its own record; every other fill has one here.
--
--   fills:<instrument>   those records, which sort by user and then by number
--   traded:<instrument>  the time and the user of every fill, in order

local Fills = {}

local RECORD, TRADED = '>sddddddddc0', '<dc0'

-- By user, the records of this script, which Redis may not have yet.
local recent = {}

local function is_playing(instrument)
  return instrument.match_id and not instrument.settle_price
end

-- `command` is LPUSH for one that is older than all on record.
function Fills.note(instrument, user_id, at, command)
  if not is_playing(instrument) then return end
  instrument.filled_at = max(instrument.filled_at, at)
  Instruments.store(instrument)
  write_member(command or 'RPUSH', 'traded:' .. instrument.id, struct.pack(TRADED, at, user_id))
end

-- `lots` were bought, or below zero sold; a share is 20. `ref` is the position, or '' for shares.
-- The fill that ends a position or a holding has its `result` and all that was `staked` on it, and
-- takes over the record of the position's opening.
function Fills.record(instrument, user_id, ref, number, at, lots, result, staked, ended)
  if not is_playing(instrument) then return end
  local record = struct.pack(RECORD, user_id, number, at, lots, result or 0, result and staked or -1,
    ended and ended.number or 0, ended and ended.opened_at or 0,
    ended and (ended.direction == 'long' and ended.opened_lots or -ended.opened_lots) or 0, ref)
  write_member('ZADD', 'fills:' .. instrument.id, '0', record)
  recent[record] = instrument.id
end

-- A user's records, oldest first.
function Fills.of(instrument_id, user_id)
  local prefix = user_id .. '\0'
  local records, known = read('ZRANGEBYLEX', 'fills:' .. instrument_id, '[' .. prefix, '(' .. user_id .. '\1'), {}
  for _, record in ipairs(records) do known[record] = true end
  for record, id in pairs(recent) do
    if id == instrument_id and not known[record] and record:sub(1, #prefix) == prefix then records[#records + 1] = record end
  end
  for i, record in ipairs(records) do
    local _, number, at, lots, result, staked, opened_number, opened_at, opened_lots, ref_at =
      struct.unpack('>sdddddddd', record)
    records[i] = {
      number = number, at = at, lots = lots, result = staked >= 0 and result or nil, staked = staked,
      opened_number = opened_number, opened_at = opened_at, opened_lots = opened_lots, ref = record:sub(ref_at),
    }
  end
  table.sort(records, function(one, other) return one.number < other.number end)
  return records
end

-- When the first fill on record was made. Those from before kick-off are loaded if news needs them.
function Fills.first_at(instrument_id)
  local first = read('LINDEX', 'traded:' .. instrument_id, 0)
  return first and struct.unpack('<d', first) or NOW
end

-- Up to `limit` of the users who have traded it since `since`, going back from the place `before`.
-- Also returns the place to go on from, if there are more.
function Fills.users_since(instrument_id, since, before, limit)
  local key, user_ids = 'traded:' .. instrument_id, {}
  before = before or read('LLEN', key)
  local first = max(before - limit, 0)
  local page = before > 0 and read('LRANGE', key, first, before - 1) or {}
  for i = #page, 1, -1 do
    if struct.unpack('<d', page[i]) < since then return user_ids, nil end
    user_ids[#user_ids + 1] = page[i]:sub(9)
  end
  return user_ids, first > 0 and first or nil
end

function Fills.clear(instrument)
  write('UNLINK', 'fills:' .. instrument.id)
  write('UNLINK', 'traded:' .. instrument.id)
end
