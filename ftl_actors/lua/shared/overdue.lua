--- include firing late_news ranges
-- What is owed to one account while a crowd is being worked through: the triggers that past prices
-- crossed, corrections for late news, and its payout at full time.
-- An account is brought up to date before anything else changes it,
-- so nobody waits for the crowd, and nobody escapes a stop by being quick.
--
--   unchecked  users whose margin the worker is to replay

local Overdue = {}

-- The account's oldest trigger that the prices of this moment have crossed: its age, kind and
-- instrument. Trailing stops are lifted on the way.
local function oldest_crossed(account)
  local oldest, oldest_kind, oldest_id = huge, nil, nil
  local function consider(serial, kind, instrument_id)
    if kind and serial < oldest then oldest, oldest_kind, oldest_id = serial, kind, instrument_id end
  end
  for _, position in ipairs(Accounts.positions(account)) do
    local mark = Market.mark(Accounts.instrument(account, position.instrument_id))
    if not mark.settle_price then
      if position.trailing_stop and Trails.is_lifted_by(position, mark.price) then Positions.lift(account, position, mark.price) end
      consider(position.serial, Positions.stop_due(position, mark), position.instrument_id)
    end
  end
  for _, order in ipairs(Accounts.orders(account)) do
    local instrument = Accounts.instrument(account, order.instrument_id)
    consider(order.serial, order.serial < Market.ended() and Entries.is_reached(instrument, order) and 'entry', instrument.id)
  end
  for _, book in ipairs(account.books) do
    if Guards.are_crossed(book) then consider(Books.serial(book, 1), 'washout', book.instrument.id) end
  end
  return oldest, oldest_kind, oldest_id
end

-- Carry out what the sweep has yet to reach, at each past moment that the account has lived through.
function Overdue.fire_triggers(account)
  local past, wallet = Market.past(), account.wallet
  if #past == 0 then return end
  local head_before, was_warned = League.head, wallet.warned
  for place, moment in ipairs(past) do
    if moment.ended > wallet.checked_entry then
      Market.go_to(place)
      while true do
        local serial, kind, instrument_id = oldest_crossed(account)
        if not kind then break end
        Firing[kind](account, Instruments.get(instrument_id), serial)
      end
    end
    LateNews.correct(account, place)
  end
  Market.go_to(nil)
  if League.head ~= head_before or wallet.warned ~= was_warned then
    Wallets.mark_checked(wallet)
    Accounts.save(account)
  end
end

local function by_listing(one, other)
  return one.idx < other.idx
end

local function sell_shares(account, books)
  local held = {}
  for i = 1, #books do held[#held + 1] = books[i].holding and books[i].instrument end
  table.sort(held, by_listing)
  for _, instrument in ipairs(held) do
    Shares.sell(account, Shares.price(instrument, 'SELL', Shares.holding(account, instrument.id).shares), 'auto_exit_ft')
  end
end

-- The books are emptied whole, which costs less than taking each position out.
local function close_positions(account, books)
  local wallet, positions = account.wallet, Accounts.positions(account, books)
  for i = 1, #positions do
    local position = positions[i]
    local instrument = account.book_of[position.instrument_id].instrument
    Positions.pay(wallet, instrument, position, position.lots, instrument.settle_price, 'auto_exit_ft')
  end
  for i = 1, #books do
    local book = books[i]
    write_member('SREM', 'holders:' .. book.instrument.key, wallet.user_id)
    Books.clear(book)
    book.instrument, account.changed[book] = Instruments.get(book.instrument.id), true
  end
end

-- Pay out the account's books from before a whistle. Returns false if margin replay must come
-- first, since a payout would hide a breach that was missed.
function Overdue.pay_out(account)
  local all_books, books = account.books, nil
  for i = 1, #all_books do
    if all_books[i].instrument.settle_price then
      books = books or {}
      books[#books + 1] = all_books[i]
    end
  end
  if not books then return true end
  Overdue.fire_triggers(account)
  if Ranges.could_have_missed(account, books) then
    write('SADD', 'unchecked', account.wallet.user_id)
    return false
  end

  for _, order in ipairs(Accounts.orders(account, books)) do Entries.finish(account, order, 'cancelled', 'full_time') end
  sell_shares(account, books)
  close_positions(account, books)
  Accounts.save(account)
  return true
end

-- Call before changing an account.
function Overdue.settle(account)
  Overdue.fire_triggers(account)
  Overdue.pay_out(account)
  return account
end
