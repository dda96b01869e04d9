-- What every script starts with.
--
-- KEYS[1]  {league}:state. Every other key has the same hash tag, and so the same slot.
-- ARGV[1]  the name of the script and its named arguments, as msgpack.
-- Returns  msgpack {value, receipt, replayed}, or the array [refusal code, msgpack figures].
--
-- Setting the helpers up costs a quarter of an order, so orders can share a call: each is one more
-- ARGV, is carried out whole before the next, and has its own place in the array that is returned.
--
-- Redis cannot roll a script back. So scripts do not write as they go: `write` only queues a
-- command, and `apply` runs the queue. A refusal or an error before `apply` changes nothing.

local call = redis.call
local floor, ceil, min, max = math.floor, math.ceil, math.min, math.max
local args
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

-- Helpers add functions to `on_failure`, to forget what was never applied, and to `at_end`.
local League = { on_failure = {}, at_end = {} }

local function read_state()
  local state = call('HMGET', KEYS[1], 'status', 'epoch', 'lease', 'head', 'token', 'committed', 'house')
  League.status, League.token = state[1], state[5]
  League.epoch, League.lease = tonumber(state[2]), tonumber(state[3])
  League.head, League.committed = tonumber(state[4]), tonumber(state[6])
  League.house = tonumber(state[7])
end

read_state()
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

local function run_one(script)
  League.outcome = {}
  local ok, value = pcall(script)
  if ok then
    apply()
    League.outcome.value = value
    return cmsgpack.pack(League.outcome)
  end
  queued = {}
  read_state()
  for _, forget in ipairs(League.on_failure) do forget() end
  if type(value) ~= 'table' then return redis.error_reply('ERR ' .. args.script .. ': ' .. value) end
  return value.refusal and { value.refusal, cmsgpack.pack(value.figures) } or value
end

local function run(scripts)
  -- Left to rest, Lua's collector lets garbage pile up and then frees it all within one script.
  collectgarbage('step', 0)
  local replies = {}
  for i, packed in ipairs(ARGV) do
    args = cmsgpack.unpack(packed)
    replies[i] = run_one(scripts[args.script])
  end
  for _, finish in ipairs(League.at_end) do finish() end
  apply()
  return #ARGV == 1 and replies[1] or replies
end
