--- include instruments
-- Profit, margin and equity, as in rules/margin.py.

-- Pips x hundredths of a lot / 2,000 = cents, since a lot is 5 shares.
local Margin = { PIP_LOTS_PER_CENT = 2000, LEVERAGE = 10, LEVEL_SCALE = 10000 }

function Margin.required(open_price, lots)
  return ceil(open_price * lots / (Margin.PIP_LOTS_PER_CENT * Margin.LEVERAGE))
end

function Margin.profit(position, lots, price)
  local gain = price - position.open_price
  if position.direction == 'short' then gain = -gain end
  return floor(gain * lots / Margin.PIP_LOTS_PER_CENT)
end

-- The account's lots in each instrument, and the age of its oldest position there.
function Margin.books(positions)
  local books, count = {}, 0
  for _, position in ipairs(positions) do
    local book = books[position.instrument_id]
    if not book then
      book, count = { long = 0, short = 0, serial = position.serial }, count + 1
      books[position.instrument_id] = book
    end
    book[position.direction] = book[position.direction] + position.lots
  end
  return books, count
end

-- Margin replay sets `account.marks` to value an account as it stood at a past moment.
function Margin.mark(account, instrument_id)
  return account.marks[instrument_id] or Instruments.get(instrument_id)
end

function Margin.quote(account, instrument_id, buying)
  local book = Margin.books(account.positions)[instrument_id]
  return Price.quote(Margin.mark(account, instrument_id), book and book.long - book.short or 0, buying)
end

-- Value an account at its closing quotes. Of equal losers, the oldest is the largest.
function Margin.value(account)
  local books, count = Margin.books(account.positions)
  for id, book in pairs(books) do
    local mark, own = Margin.mark(account, id), book.long - book.short
    book.mark = mark
    if book.long > 0 then book.sell = Price.quote(mark, own, false) end
    if book.short > 0 then book.buy = Price.quote(mark, own, true) end
  end
  local unrealized, used, largest_loser, largest_loss = 0, 0, nil, math.huge
  for _, position in ipairs(account.positions) do
    local book = books[position.instrument_id]
    local profit = Margin.profit(position, position.lots, position.direction == 'long' and book.sell or book.buy)
    unrealized, used = unrealized + profit, used + Margin.required(position.open_price, position.lots)
    if profit < largest_loss then largest_loser, largest_loss = position, profit end
  end
  local equity = account.wallet.balance + unrealized
  return {
    equity = equity, used = used, free = equity - used, unrealized = unrealized,
    books = books, book_count = count, largest_loser = largest_loser,
    washed_out = used > 0 and equity * Margin.LEVEL_SCALE <= terms.washout_level * used,
    low = used > 0 and equity * Margin.LEVEL_SCALE < terms.warning_level * used,
  }
end
