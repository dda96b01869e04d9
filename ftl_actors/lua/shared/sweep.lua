--- include positions entries
-- Carry out what an instrument's price has crossed: oldest first, each quoted after the impact of
-- the one before. A script does a budget's worth; `unswept` names the instruments with more to do.

local Sweep = { budget = BATCH_BUDGET }

-- How many triggers can be queued, and how many trailing stops moved, for one unit of budget.
local QUEUED_PER_UNIT, TRAILED_PER_UNIT = 30, 6

local function crossed(set, side, price, per_unit)
  local limit = max(ceil(Sweep.budget * per_unit), 1)
  local found = Triggers.crossed(set, side, price, limit)
  Sweep.budget = #found == limit and 0 or Sweep.budget - #found / per_unit
  return found
end

local function follow_trails(set, side, price)
  for _, id in ipairs(crossed(set, side, '(' .. digits(price), TRAILED_PER_UNIT)) do
    local position = record('position:' .. id)
    position.best_price, position.version = price, position.version + 1
    Positions.store(position)
    Triggers.arm_stops(position)
    write('SADD', 'dirty:positions', id)
  end
  apply()
end

local function queue(set, side, price, due)
  local members = crossed(set, side, price, QUEUED_PER_UNIT)
  if #members == 0 then return end
  local by_age = {}
  for i, name in ipairs(members) do by_age[2 * i - 1], by_age[2 * i] = name:match('^[^:]+'), name end
  write('ZADD', due, unpack(by_age))
  write('ZREM', set, unpack(members))
  apply()
end

-- Queue all that the price has crossed. If that spends the budget, there may be more.
local function collect(instrument)
  local due, price = 'due:' .. instrument.id, Price.market(instrument)
  local guard_price, is_open = Triggers.guard_price(instrument), not Instruments.obstacle(instrument)
  for _, side in ipairs({ 'below', 'above' }) do
    local at = side .. ':' .. instrument.id
    follow_trails('trails:' .. at, side, price)
    queue('stops:' .. at, side, price, due)
    queue('guards:' .. at, side, guard_price, due)
    if is_open then queue('entries:' .. at, side, price, due) end
  end
end

-- Each of these returns the account that it looked at, and whether it changed it.
local function fire_stop(id, kind)
  local account = Accounts.get(record('position:' .. id).user_id)
  Positions.force_close(account, Positions.find(account, id), kind)
  return account, true
end

local function fire_entry(id)
  local order = record('order:' .. id)
  local account = Accounts.get(order.user_id)
  if Instruments.obstacle(Instruments.get(order.instrument_id)) then
    Triggers.arm_entry(order)
    return account, false
  end
  Entries.fill(account, order)
  return account, true
end

local function check_margin(user_id)
  local account = Accounts.get(user_id)
  local value = Margin.value(account)
  if value.washed_out or value.low ~= account.wallet.warned then
    Positions.wash_out(account)
    return account, true
  end
  Triggers.arm_guards(account, value)
  return account, false
end

local FIRE = { stop_loss = fire_stop, take_profit = fire_stop, entry = fire_entry, guard = check_margin }

-- Returns whether nothing is left to do.
local function sweep(instrument)
  while not instrument.settle_price do
    collect(instrument)
    if Sweep.budget <= 0 then return false end
    local oldest = read('ZRANGE', 'due:' .. instrument.id, 0, 0)[1]
    if not oldest then break end
    if not Journal.has_room_for_batch() then return false end
    local kind, id = oldest:match('^[^:]+:([^:]+):(.+)$')
    write('ZREM', 'due:' .. instrument.id, oldest)
    local account, is_changed = FIRE[kind](id, kind)
    Sweep.budget = Sweep.budget - Accounts.weight(account)
    if is_changed then
      Accounts.save(account)
      -- A washout can close positions elsewhere, and so move other prices.
      for _, moved in ipairs(Journal.rows.instruments or {}) do
        if moved ~= instrument then Triggers.stir(moved.id) end
      end
      Journal.commit()
    else
      apply()
    end
  end
  return true
end

-- Sweep these instruments and any that they stir. Returns those that are left for another call.
function Sweep.run(instrument_ids)
  local stirred = Triggers.stirred
  for _, id in ipairs(instrument_ids) do stirred[id] = true end
  local id = instrument_ids[1]
  while id and sweep(Instruments.get(id)) do
    stirred[id] = nil
    read('SREM', 'unswept', id)
    id = next(stirred)
  end
  local left = { id }
  for other in pairs(stirred) do
    read('SADD', 'unswept', other)
    if other ~= id then left[#left + 1] = other end
  end
  return left
end

function Sweep.report(left)
  return { unswept = left, behind = not Journal.has_room_for_batch() }
end
