-- What every script starts with.
--
-- KEYS[1]  {league}:state. Every other key has the same hash tag, and so the same slot.
-- ARGV[1]  the named arguments, as msgpack.
-- Returns  msgpack {value, receipt, replayed}, or the array [refusal code, msgpack figures].
--
-- Redis cannot roll a script back. So scripts do not write as they go: `write` only queues a
-- command, and `apply` runs the queue. A refusal or an error before `apply` changes nothing.

local call = redis.call
local floor, ceil, min, max = math.floor, math.ceil, math.min, math.max
local args = cmsgpack.unpack(ARGV[1])
local PREFIX = string.sub(KEYS[1], 1, -#'state' - 1)

local clock = call('TIME')
local NOW = clock[1] * 1000 + floor(clock[2] / 1000)

-- `tostring` and `..` keep only 14 digits.
local function digits(number)
  return string.format('%d', number)
end

local function refuse(code, figures)
  error({ refusal = code, figures = figures or {} })
end

local function invalid(field, problem)
  refuse('invalid_request', { field = field, message = field .. ' ' .. problem .. '.' })
end

local queued = {}

local function write(command, name, ...)
  queued[#queued + 1] = { command, PREFIX .. name, ... }
end

-- The point of no failure.
local function apply()
  for _, command in ipairs(queued) do call(unpack(command)) end
  queued = {}
end

local function read(command, name, ...)
  return call(command, PREFIX .. name, ...)
end

local function record(name)
  local packed = call('GET', PREFIX .. name)
  return packed and cmsgpack.unpack(packed) or nil
end

local function records(kind, ids)
  local found = {}
  for i, id in ipairs(ids) do found[i] = record(kind .. id) end
  return found
end

local League = { outcome = {}, at_end = {} }

do
  local state = call('HMGET', KEYS[1], 'status', 'epoch', 'lease', 'head', 'token', 'committed', 'house')
  League.status, League.token = state[1], state[5]
  League.epoch, League.lease = tonumber(state[2]), tonumber(state[3])
  League.head, League.committed = tonumber(state[4]), tonumber(state[6])
  League.house = tonumber(state[7])
end

local terms = record('terms')

-- The worker's calls carry the number of its lease; other processes' calls carry none.
function League.check_lease()
  if args.lease and args.lease ~= League.lease then
    refuse('unavailable', { message = 'Redis does not know this worker as the lease holder' })
  end
end

function League.check_ready()
  if League.status ~= 'ready' then
    refuse('unavailable', { message = 'the game is not loaded; is a worker running?' })
  end
  League.check_lease()
end

-- A reload counts its batches, to notice if a failover loses some of them.
function League.count_batch()
  League.check_lease()
  if League.status ~= 'loading' then refuse('unavailable', { message = 'no reload is under way' }) end
  write('HINCRBY', 'state', 'batches', 1)
end

local function run(script)
  local ok, value = pcall(script)
  if not ok then
    if type(value) == 'table' and value.refusal then
      return { value.refusal, cmsgpack.pack(value.figures) }
    end
    error(value)
  end
  for _, finish in ipairs(League.at_end) do finish() end
  apply()
  League.outcome.value = value
  return cmsgpack.pack(League.outcome)
end
