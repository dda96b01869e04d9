--- include wallets margin triggers rankings
-- An account: a wallet with its open positions (oldest first) and its holdings (by instrument).
--
--   positions:<user>     ids of open positions, by age   holders:<instrument>       users with positions
--   holdings:<user>      holdings, by instrument         shareholders:<instrument>  users with shares
--   leveraged            users with any position

local Accounts = {}

-- A batch stops once it has done this much. It keeps a script to a few milliseconds.
local BATCH_BUDGET = 8

-- The work in an account and its uncommitted changes. Closing its only position is about 1.
function Accounts.weight(account)
  return 0.6 + #account.positions / 10 + #(Journal.rows.ledger or {}) * 0.4
end

function Accounts.find(user_id)
  local wallet = Wallets.find(user_id)
  if not wallet then return nil end
  local positions = records('position:', read('ZRANGE', 'positions:' .. user_id, 0, -1))
  local holdings = {}
  for _, packed in ipairs(read('HVALS', 'holdings:' .. user_id)) do
    local holding = cmsgpack.unpack(packed)
    holdings[holding.instrument_id] = holding
  end
  return {
    wallet = wallet, positions = positions, holdings = holdings,
    guarded = Margin.books(positions), ranked = Rankings.place(wallet), marks = {},
  }
end

function Accounts.get(user_id)
  return Accounts.find(user_id) or refuse('wallet_missing')
end

-- The account as records.Account has it.
function Accounts.export(account)
  local holdings = {}
  for _, holding in pairs(account.holdings) do holdings[#holdings + 1] = holding end
  return { wallet = account.wallet, positions = account.positions, holdings = holdings }
end

-- Bring the indexes, guards and rankings that follow from an account into line with it.
function Accounts.index(account, value)
  local user_id = account.wallet.user_id
  for id in pairs(account.guarded) do
    if not value.books[id] then write('SREM', 'holders:' .. id, user_id) end
  end
  for id in pairs(value.books) do
    if not account.guarded[id] then write('SADD', 'holders:' .. id, user_id) end
  end
  if (value.book_count > 0) ~= (next(account.guarded) ~= nil) then
    write(value.book_count > 0 and 'SADD' or 'SREM', 'leveraged', user_id)
  end
  Triggers.arm_guards(account, value)
  Rankings.update(account, value)
end

-- End every change to an account with this. Returns its value.
function Accounts.save(account)
  local wallet = account.wallet
  if wallet.balance < 0 and #account.positions == 0 and not next(account.holdings) then
    Wallets.post(wallet, { type = 'negative_balance_relief', amount = -wallet.balance })
  end
  local value = Margin.value(account)
  -- An account that is being washed out is warned afterwards, if it is still low.
  if not value.washed_out then
    if value.low and not wallet.warned then Wallets.post(wallet, { type = 'margin_warning' }) end
    wallet.warned = value.low
  end
  Accounts.index(account, value)
  Wallets.save(wallet)
  return value
end

-- Call `step` for each of `ids` until the budget is spent. It returns the account that it changed,
-- and each change is a journal entry of its own. Returns how many of `ids` were done.
function Accounts.in_batch(ids, step)
  local spent = 0
  for i, id in ipairs(ids) do
    if spent >= BATCH_BUDGET or not Journal.has_room_for_batch() then return i - 1 end
    local account = step(id)
    Accounts.save(account)
    spent = spent + Accounts.weight(account)
    Journal.commit()
  end
  return #ids
end
