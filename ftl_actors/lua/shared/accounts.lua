--- include wallets books guards
-- An account: a wallet and its books. Each is read once a script, and written once a commit.
--
--   account:<user>             `wallet`, and a book by each instrument's id
--   holders:<instrument>       users with positions in it
--   shareholders:<instrument>  users with its shares
--   waiting:<instrument>       users with entry orders on it
--   invested                   users with any book
--   leaderboard:stale          users who have changed since they were ranked

local Accounts = {}

-- A batch stops once it has done this much. It keeps a script to a few milliseconds.
local BATCH_BUDGET = 80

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

function Accounts.new(wallet)
  local account = { wallet = wallet, books = {}, book_of = {}, balance_before = false, is_saved = false }
  accounts[wallet.user_id] = account
  return use(account)
end

function Accounts.find(user_id)
  if accounts[user_id] then return use(accounts[user_id]) end
  local fields = read('HGETALL', 'account:' .. user_id)
  if #fields == 0 then return nil end
  local wallet, books, book_of = nil, {}, {}
  for i = 1, #fields, 2 do
    local name = fields[i]
    if name == 'wallet' then
      wallet = Wallets.unpack(user_id, fields[i + 1])
    else
      local book = Books.unpack(name, fields[i + 1])
      books[#books + 1], book_of[name] = book, book
    end
  end
  accounts[user_id] = {
    wallet = wallet, books = books, book_of = book_of, balance_before = false, is_saved = false,
    is_invested = #books > 0,
  }
  return use(accounts[user_id])
end

function Accounts.get(user_id)
  return Accounts.find(user_id) or refuse('wallet_missing')
end

-- Those that this script has read or made, by user.
function Accounts.known()
  return accounts
end

-- The account's book in an instrument, to be changed.
function Accounts.edit_book(account, instrument_id)
  local book = account.book_of[instrument_id]
  if not book then
    book = Books.new(instrument_id)
    account.books[#account.books + 1], account.book_of[instrument_id] = book, book
  end
  book.is_changed = true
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

local function owns_nothing(account)
  for _, book in ipairs(account.books) do
    if book.count > 0 or book.holding then return false end
  end
  return true
end

-- End every change to an account with this. Returns its value.
function Accounts.save(account)
  local wallet = account.wallet
  if wallet.balance < 0 and owns_nothing(account) then
    Wallets.post(wallet, { type = 'negative_balance_relief', amount = -wallet.balance })
  end
  local value = Margin.value(account)
  -- An account that is being washed out is warned afterwards, if it is still low.
  if not value.washed_out then
    if value.low and not wallet.warned then Wallets.post(wallet, { type = 'margin_warning' }) end
    wallet.warned = value.low
  end
  Guards.keep_safe(account, value)
  account.is_saved = true
  return value
end

local function write_account(account, ranked)
  local wallet = account.wallet
  local key, fields, emptied, is_invested = 'account:' .. wallet.user_id, {}, nil, false
  for _, book in ipairs(account.books) do
    local is_empty = Books.is_empty(book)
    if book.is_changed then
      assert(book.long >= 0 and book.short >= 0 and (book.count == 0) == (book.margin == 0), 'a book does not add up')
      if is_empty then
        emptied = emptied or {}
        emptied[#emptied + 1] = book.instrument_id
      else
        fields[#fields + 1], fields[#fields + 2] = book.instrument_id, Books.pack(book)
      end
      book.is_changed = false
    end
    is_invested = is_invested or not is_empty
  end
  if account.is_saved then
    wallet.version = wallet.version + 1
    Journal.note('wallets', Wallets.row(wallet))
  else
    assert(wallet.balance == account.balance_before, 'a balance changed, and its account was not saved')
  end
  if account.is_saved or account.is_loading then
    fields[#fields + 1], fields[#fields + 2], ranked[#ranked + 1] = 'wallet', Wallets.pack(wallet), wallet.user_id
  end
  if #fields > 0 then write('HSET', key, unpack(fields)) end
  if emptied then write('HDEL', key, unpack(emptied)) end
  if is_invested ~= (account.is_invested or false) then write(is_invested and 'SADD' or 'SREM', 'invested', wallet.user_id) end
  account.is_invested, account.is_saved, account.is_loading = is_invested, false, nil
end

table.insert(League.savers, function()
  local ranked, paid = {}, 0
  for _, account in ipairs(in_use) do
    write_account(account, ranked)
    paid, account.balance_before = paid + account.wallet.balance - account.balance_before, false
  end
  assert(#in_use == 0 or paid == house_before - League.house, 'the wallets have not gained what the house has paid')
  if #ranked > 0 then write('SADD', 'leaderboard:stale', unpack(ranked)) end
  in_use, house_before = {}, League.house
end)
