--- include wallets books guards
-- An account: a wallet and its books. Each is read once a script, and written once a commit.
--
--   account:<user>             `wallet`, and a book by each instrument's id
--   holders:<instrument>       users with positions in it
--   shareholders:<instrument>  users with its shares
--   waiting:<instrument>       users with entry orders on it
--   <any of those three>:unpaid:<instrument>  the same, for books from before the whistle
--   invested                   users with any book, and those who had one when they were last valued
--   leaderboard:stale          users who have changed since they were ranked

local Accounts = { SETS = { 'holders:', 'shareholders:', 'waiting:' } }

-- A batch stops once it has done this much. It keeps a script to a few milliseconds. A crowd's stops
-- and payouts get more, since Redis stands idle between two batches until the worker's next turn.
local BATCH_BUDGET, CROWD_BUDGET = 100, 250

local accounts, in_use, house_before = {}, {}, League.house

-- About 1 for an account with a few positions.
function Accounts.weight(account)
  local positions = 0
  for _, book in ipairs(account.books) do positions = positions + book.count end
  return 0.8 + positions / 20
end

local function use(account)
  if not account.balance_before then
    account.balance_before, in_use[#in_use + 1] = account.wallet.balance, account
  end
  return account
end

local function remember(wallet)
  accounts[wallet.user_id] = {
    wallet = wallet, books = {}, book_of = {}, changed = {}, is_whole = false,
    balance_before = false, is_saved = false, is_loading = false,
  }
  return accounts[wallet.user_id]
end

local function add_book(account, book)
  account.books[#account.books + 1], account.book_of[book.instrument.id] = book, book
  return book
end

-- Take in one that is new to Redis.
function Accounts.add(wallet)
  local account = remember(wallet)
  account.is_whole, account.is_loading = true, true
  return use(account)
end

function Accounts.find(user_id)
  local account = accounts[user_id]
  if account and account.is_whole then return use(account) end
  local fields = read('HGETALL', 'account:' .. user_id)
  for i = 1, account and 0 or #fields, 2 do
    if fields[i] == 'wallet' then account = remember(Wallets.unpack(user_id, fields[i + 1])) end
  end
  if not account then return nil end
  for i = 1, #fields, 2 do
    if fields[i] ~= 'wallet' and not account.book_of[fields[i]] then add_book(account, Books.unpack(fields[i], fields[i + 1])) end
  end
  account.is_whole = true
  return use(account)
end

function Accounts.get(user_id)
  return Accounts.find(user_id) or refuse('wallet_missing')
end

-- The account with perhaps only its book in one instrument. `get` reads the rest into the same table.
function Accounts.get_part(user_id, instrument_id)
  if accounts[user_id] then return Accounts.get(user_id) end
  local fields = read('HMGET', 'account:' .. user_id, 'wallet', instrument_id)
  local account = remember(Wallets.unpack(user_id, fields[1] or refuse('wallet_missing')))
  if fields[2] then add_book(account, Books.unpack(instrument_id, fields[2])) end
  return use(account)
end

-- Those that this script has read or made, by user.
function Accounts.known()
  return accounts
end

-- The instrument as the account knows it: as it was at the whistle, until its book there is paid.
function Accounts.instrument(account, instrument_id)
  local book = account.book_of[instrument_id]
  return book and book.instrument or Instruments.get(instrument_id)
end

-- The account's book in an instrument, to be changed. `number` is that of the change to it.
function Accounts.edit_book(account, instrument_id, number)
  if account.is_whole and #account.books == 0 then write_member('SADD', 'invested', account.wallet.user_id) end
  local book = account.book_of[instrument_id]
    or add_book(account, Books.new(Instruments.as_of(Instruments.get(instrument_id), number)))
  account.changed[book] = true
  return book
end

local function by_age(one, other)
  return one.serial < other.serial
end

-- The positions in `books`, oldest first.
function Accounts.positions(account, books)
  local positions = {}
  for _, book in ipairs(books or account.books) do
    for place = 1, book.count do
      positions[#positions + 1] = Trails.update(Books.position(book, place, account.wallet.user_id))
    end
  end
  table.sort(positions, by_age)
  return positions
end

-- The entry orders in `books`, oldest first.
function Accounts.orders(account, books)
  local orders = {}
  for _, book in ipairs(books or account.books) do
    if book.orders then
      for _, order in ipairs(book.orders) do orders[#orders + 1] = order end
    end
  end
  table.sort(orders, by_age)
  return orders
end

-- The account as records.Account has it.
function Accounts.export(account)
  local holdings = {}
  for _, book in ipairs(account.books) do holdings[#holdings + 1] = book.holding end
  return {
    wallet = account.wallet, positions = Accounts.positions(account), holdings = holdings,
    orders = Accounts.orders(account),
  }
end

-- With no positions left, make up any debt beyond the worth of the shares at their live bases, which
-- no other fan's order can move. A fall in that worth alone brings no relief, or a fan could lock in each low.
local function relieve(account)
  local wallet, worth = account.wallet, 0
  for _, book in ipairs(account.books) do
    if book.count > 0 then return end
    if book.holding then worth = worth + floor(book.holding.shares * Market.mark(book.instrument).live_base / 100) end
  end
  local relief = -wallet.balance - worth
  if relief > 0 and (worth == 0 or wallet.balance ~= (account.last_debt or account.balance_before)) then
    Wallets.post(wallet, 'negative_balance_relief', relief)
    Wallets.note_relief(wallet, relief)
  end
end

-- End every change to an account with this. Returns its value, which may be passed if it is known.
function Accounts.save(account, value)
  assert(account.is_whole, 'an account is valued without all of its books')
  local wallet = account.wallet
  if wallet.balance < 0 then
    relieve(account)
    account.last_debt = wallet.balance
  end
  value = value or Margin.value(account)
  -- An account that is being washed out is warned afterwards, if it is still low.
  if not value.washed_out then
    if value.low and not wallet.warned then Wallets.post(wallet, 'margin_warning', 0) end
    wallet.warned = value.low
  end
  Guards.keep_safe(account, value)
  account.is_saved = true
  return value
end

local function write_account(account)
  local wallet = account.wallet
  local key = 'account:' .. wallet.user_id
  if account.is_saved then
    wallet.version = wallet.version + 1
    Journal.note('wallets', Wallets.row(wallet))
  else
    assert(wallet.balance == account.balance_before, 'a balance changed, and its account was not saved')
  end
  if account.is_saved or account.is_loading then
    write_member('HSET', key, 'wallet', Wallets.pack(wallet))
    write_member('SADD', 'leaderboard:stale', wallet.user_id)
  end
  for book in pairs(account.changed) do
    assert(book.long >= 0 and book.short >= 0 and (book.count == 0) == (book.margin == 0), 'a book does not add up')
    if Books.is_empty(book) then
      write_member('HDEL', key, book.instrument.id)
    else
      write_member('HSET', key, book.instrument.id, Books.pack(book))
    end
    account.changed[book] = nil
  end
  account.is_saved, account.is_loading = false, false
end

table.insert(League.savers, function()
  local paid = 0
  for _, account in ipairs(in_use) do
    write_account(account)
    paid, account.balance_before = paid + account.wallet.balance - account.balance_before, false
  end
  assert(#in_use == 0 or paid == house_before - League.house, 'the wallets have not gained what the house has paid')
  in_use, house_before = {}, League.house
end)
