--- include journal
-- Wallets, and the ledger entries that change them.
--
--   wallet:<user>  as records.Wallet has it, and committed_seq: its seq at the last commit

local Wallets = {}

function Wallets.find(user_id)
  return record('wallet:' .. user_id)
end

function Wallets.store(wallet)
  write('SET', 'wallet:' .. wallet.user_id, cmsgpack.pack(wallet))
end

function Wallets.save(wallet)
  wallet.version = wallet.version + 1
  Wallets.store(wallet)
  Journal.note('wallets', wallet)
end

-- For a change that matters only in its latest value.
function Wallets.save_lazily(wallet)
  wallet.version = wallet.version + 1
  Wallets.store(wallet)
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
