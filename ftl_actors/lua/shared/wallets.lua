--- include market
-- Wallets, and the ledger entries that change them.
-- A wallet is as records.Wallet has it, with `committed_seq`: its seq when Postgres last had all of it.

local Wallets = {}

local WALLET = '<dddddddddddddddddBBsddBd'

-- Past this many reliefs, the two oldest become one.
local MOST_RELIEFS = 20

function Wallets.unpack(user_id, packed)
  local balance, opening_balance, seq, changed_entry, changed_at, checked_entry, checked_at, last_seen, grace_used,
    realized, invested, exits, wins, version, corrected_for, restarted_at, committed_seq,
    warned, suspended, district_id, gift_share, handicap, unapproved, carried, rest = struct.unpack(WALLET, packed)
  return {
    user_id = user_id, balance = balance, opening_balance = opening_balance, seq = seq,
    changed_entry = changed_entry, changed_at = changed_at, checked_entry = checked_entry, checked_at = checked_at,
    last_seen = last_seen, grace_used = grace_used, warned = warned == 1, suspended = suspended == 1,
    district_id = district_id, realized = realized, invested = invested, exits = exits, wins = wins,
    version = version, corrected_for = corrected_for, restarted_at = restarted_at, committed_seq = committed_seq,
    reliefs = rest <= #packed and cmsgpack.unpack(packed:sub(rest)) or nil,
    gift_share = gift_share, handicap = handicap, unapproved = unapproved == 1, carried = carried,
  }
end

function Wallets.pack(w)
  local fixed = struct.pack(WALLET, w.balance, w.opening_balance, w.seq, w.changed_entry, w.changed_at, w.checked_entry,
    w.checked_at, w.last_seen, w.grace_used, w.realized, w.invested, w.exits, w.wins, w.version, w.corrected_for,
    w.restarted_at, w.committed_seq, w.warned and 1 or 0, w.suspended and 1 or 0, w.district_id,
    w.gift_share, w.handicap, w.unapproved and 1 or 0, w.carried)
  return w.reliefs and fixed .. pack(w.reliefs) or fixed
end

function Wallets.row(w)
  return {
    w.user_id, w.balance, w.opening_balance, w.seq, w.changed_entry, w.changed_at, w.checked_entry, w.checked_at,
    w.last_seen, w.grace_used, w.warned, w.suspended, w.district_id, w.realized, w.invested, w.exits, w.wins,
    w.version, w.corrected_for, w.restarted_at, w.reliefs or NULL, w.carried, w.gift_share, w.handicap, w.unapproved,
  }
end

-- The wallet alone, without the rest of its account.
function Wallets.find(user_id)
  local packed = read('HGET', 'account:' .. user_id, 'wallet')
  return packed and Wallets.unpack(user_id, packed) or nil
end

-- For a change that matters only in its latest value.
function Wallets.save_lazily(wallet)
  wallet.version = wallet.version + 1
  write('HSET', 'account:' .. wallet.user_id, 'wallet', Wallets.pack(wallet))
  write_member('SADD', 'dirty:wallets', wallet.user_id)
end

-- No price from before this moment may be held against the account as it now stands.
function Wallets.mark_checked(wallet)
  wallet.checked_entry, wallet.checked_at = Market.number(League.head), NOW
end

-- These leave an account's margin and stops as they were, so earlier prices still apply to it.
local NEUTRAL = { order_placed = true, order_cancelled = true, order_rejected = true, margin_warning = true }

-- The only way that a balance changes: an entry in the ledger, against the house. The arguments
-- after `amount` are the further fields of records.LedgerEntry, in order, with NULL for a gap.
function Wallets.post(wallet, type, amount, ...)
  assert(amount % 1 == 0, 'an amount is not a whole number of cents')
  if wallet.changed_entry <= League.committed then wallet.committed_seq = wallet.seq end
  wallet.balance, League.house = wallet.balance + amount, League.house - amount
  wallet.seq, wallet.changed_entry, wallet.changed_at = wallet.seq + 1, Journal.take_number(), NOW
  if not NEUTRAL[type] then Wallets.mark_checked(wallet) end
  Journal.note('ledger', { wallet.user_id, wallet.seq, type, amount, wallet.balance, NOW, ... })
end

-- An entry about an instrument. `entry` has the fields of records.LedgerEntry that apply.
function Wallets.post_about(wallet, instrument, type, amount, entry)
  Wallets.post(wallet, type, amount, instrument.id, instrument.match_id or NULL, entry.ref or NULL,
    entry.direction or NULL, entry.price or NULL, entry.lots or NULL, entry.shares or NULL, entry.reason or NULL,
    entry.stake or NULL, entry.profit or NULL, entry.won == nil and NULL or entry.won,
    entry.number or Market.number(League.head + 1), entry.result or NULL, entry.staked or NULL, NULL,
    entry.carried or NULL, entry.played or NULL)
end

-- Call on giving a relief or a restart, which a correction of the loss behind it will take back.
function Wallets.note_relief(wallet, amount)
  local reliefs = wallet.reliefs or {}
  if #reliefs >= 2 * MOST_RELIEFS then
    local oldest = table.remove(reliefs, 2)
    table.remove(reliefs, 2)
    reliefs[2] = reliefs[2] + oldest
  end
  reliefs[#reliefs + 1], reliefs[#reliefs + 2], wallet.reliefs = NOW, amount, reliefs
end

-- Count up to `most` against the reliefs given since then, and return how much that was.
-- A restart that has been taken back whole no longer holds up the next.
function Wallets.take_back_reliefs(wallet, most, since)
  local reliefs, left, taken = wallet.reliefs, {}, 0
  if not reliefs then return 0 end
  for i = 1, #reliefs, 2 do
    local at, amount = reliefs[i], reliefs[i + 1]
    local part = at >= since and min(amount, max(most - taken, 0)) or 0
    taken = taken + part
    if part < amount then
      left[#left + 1], left[#left + 2] = at, amount - part
    elseif at == wallet.restarted_at then
      wallet.restarted_at = 0
    end
  end
  wallet.reliefs = left[1] and left
  return taken
end

-- When `part` of the `whole` of a position or holding is closed, that share of the corrections which
-- it carries becomes profit. Returns it as the ledger has it, if there is any.
function Wallets.release(wallet, bet, part, whole)
  if bet.carried == 0 then return nil end
  local released = part == whole and bet.carried or floor(bet.carried * part / whole)
  bet.carried, wallet.carried, wallet.realized = bet.carried - released, wallet.carried - released, wallet.realized + released
  return 0 - released
end

-- Count an exit, of either market, towards the ROI leaderboard. `result` is nil until the whole has
-- ended. Returns whether it won.
function Wallets.count_exit(wallet, profit, result)
  wallet.realized = wallet.realized + profit
  if not result then return nil end
  wallet.exits, wallet.wins = wallet.exits + 1, wallet.wins + (result > 0 and 1 or 0)
  return result > 0
end
