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
      consider(position.serial, Positions.stop_reached(position, mark.price), position.instrument_id)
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

-- Pay out the account's books from before a whistle. Returns false if margin replay must come
-- first, since a payout would hide a breach that was missed.
function Overdue.pay_out(account)
  local books
  for _, book in ipairs(account.books) do
    if book.instrument.settle_price then
      books = books or {}
      books[#books + 1] = book
    end
  end
  if not books then return true end
  Overdue.fire_triggers(account)
  if Ranges.could_have_missed(account, books) then
    write('SADD', 'unchecked', account.wallet.user_id)
    return false
  end

  for _, order in ipairs(Accounts.orders(account, books)) do Entries.finish(account, order, 'cancelled', 'full_time') end
  local held = {}
  for _, book in ipairs(books) do held[#held + 1] = book.holding and book.instrument end
  table.sort(held, function(one, other) return one.idx < other.idx end)
  for _, instrument in ipairs(held) do
    Shares.sell(account, Shares.price(instrument, 'SELL', Shares.holding(account, instrument.id).shares), 'auto_exit_ft')
  end
  for _, position in ipairs(Accounts.positions(account, books)) do
    Positions.close(account, position, position.lots, Accounts.instrument(account, position.instrument_id).settle_price, 'auto_exit_ft')
  end
  for _, book in ipairs(books) do
    book.instrument, book.below, book.above = Instruments.get(book.instrument.id), -huge, huge
  end
  Accounts.save(account)
  return true
end

-- Call before changing an account.
function Overdue.settle(account)
  Overdue.fire_triggers(account)
  Overdue.pay_out(account)
  return account
end
