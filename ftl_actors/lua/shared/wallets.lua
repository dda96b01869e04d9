--- include journal
-- Wallets are hashes. Only the fields that have changed are written.

local Wallets = {}

local FIELDS = {
  'district_id', 'warned', 'suspended',
  -- The rest are whole numbers.
  'balance', 'opening_balance', 'seq', 'committed_seq', 'changed_entry', 'changed_at',
  'checked_entry', 'checked_at', 'last_seen', 'grace_used',
  'realized', 'invested', 'exits', 'wins', 'version',
}

-- Returns the wallet, and a copy that stays as Redis has it.
function Wallets.find(user_id)
  local texts = read('HMGET', 'wallet:' .. user_id, unpack(FIELDS))
  if not texts[1] then return nil end
  local wallet = { user_id = user_id, district_id = texts[1], warned = texts[2] == '1', suspended = texts[3] == '1' }
  for i = 4, #FIELDS do wallet[FIELDS[i]] = tonumber(texts[i]) end
  local stored = {}
  for field, value in pairs(wallet) do stored[field] = value end
  return wallet, stored
end

function Wallets.store(wallet, stored)
  local changes = {}
  for _, field in ipairs(FIELDS) do
    local value = wallet[field]
    if value ~= stored[field] then
      stored[field] = value
      if type(value) == 'number' then value = digits(value) end
      if type(value) == 'boolean' then value = value and '1' or '0' end
      changes[#changes + 1] = field
      changes[#changes + 1] = value
    end
  end
  write('HSET', 'wallet:' .. wallet.user_id, unpack(changes))
end

function Wallets.save(wallet, stored)
  wallet.version = wallet.version + 1
  Wallets.store(wallet, stored)
  Journal.note('wallets', wallet)
end

-- For a change that matters only in its latest value.
function Wallets.save_lazily(wallet, stored)
  wallet.version = wallet.version + 1
  Wallets.store(wallet, stored)
  write('SADD', 'dirty:wallets', wallet.user_id)
end

-- These leave an account's margin and stops as they were, so margin replay can look behind them.
local NEUTRAL = { order_placed = true, order_cancelled = true, order_rejected = true, margin_warning = true }

-- The only way that a balance changes: an entry in the ledger, against the house.
function Wallets.post(wallet, entry)
  if wallet.changed_entry <= League.committed then wallet.committed_seq = wallet.seq end
  entry.amount = entry.amount or 0
  wallet.balance, League.house = wallet.balance + entry.amount, League.house - entry.amount
  wallet.seq, wallet.changed_entry, wallet.changed_at = wallet.seq + 1, Journal.next_number(), NOW
  if not NEUTRAL[entry.type] then wallet.checked_entry, wallet.checked_at = wallet.changed_entry, NOW end
  entry.user_id, entry.seq, entry.balance, entry.at = wallet.user_id, wallet.seq, wallet.balance, NOW
  Journal.note('ledger', entry)
end

-- Count an exit, of either market, towards the ROI ranking. `won` is nil until the whole has ended.
function Wallets.count_exit(wallet, profit, won)
  wallet.realized = wallet.realized + profit
  if won ~= nil then wallet.exits, wallet.wins = wallet.exits + 1, wallet.wins + (won and 1 or 0) end
end
