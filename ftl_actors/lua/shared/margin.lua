--- include market books
-- Profit, margin and equity, as in rules/margin.py, at the moment that the script is at.

local Margin = { LEVEL_SCALE = 10000 }

function Margin.profit(position, lots, price)
  local gain = price - position.open_price
  if position.direction == 'short' then gain = -gain end
  return floor(gain * lots / PIP_LOTS_PER_CENT)
end

function Margin.quote(account, instrument, buying)
  local book = account.book_of[instrument.id]
  return Price.quote(Market.mark(instrument), book and book.long - book.short or 0, buying)
end

function Margin.is_washed_out(equity, used)
  return used > 0 and equity * Margin.LEVEL_SCALE <= terms.washout_level * used
end

-- The profit of a book's positions at their closing quotes.
function Margin.book_profit(book)
  local mark = Market.mark(book.instrument)
  if book.valued_at ~= mark then
    local long, short = book.long, book.short
    book.valued_at, book.profit = mark, Books.profit(book,
      long > 0 and Price.quote(mark, long - short, false), short > 0 and Price.quote(mark, long - short, true))
  end
  return book.profit
end

-- The value of an account whose positions have this profit and margin.
function Margin.value_of(account, unrealized, used, positions)
  local equity = account.wallet.balance + unrealized
  return {
    equity = equity, used = used, free = equity - used, unrealized = unrealized, positions = positions,
    washed_out = Margin.is_washed_out(equity, used),
    low = used > 0 and equity * Margin.LEVEL_SCALE < terms.warning_level * used,
  }
end

-- The profit, margin and number of an account's positions, but for any in the instrument `left_out`.
function Margin.sums(account, left_out)
  local books, unrealized, used, positions = account.books, 0, 0, 0
  for i = 1, #books do
    local book = books[i]
    if book.count > 0 and book.instrument ~= left_out then
      unrealized, used, positions = unrealized + Margin.book_profit(book), used + book.margin, positions + book.count
    end
  end
  return unrealized, used, positions
end

-- Value an account at its closing quotes.
function Margin.value(account)
  return Margin.value_of(account, Margin.sums(account))
end

-- Add a book to the sums that left it out. So an order values the other books only once.
function Margin.with_book(account, instrument, unrealized, used, positions)
  local book = account.book_of[instrument.id]
  if not book or book.count == 0 then return Margin.value_of(account, unrealized, used, positions) end
  return Margin.value_of(account, unrealized + Margin.book_profit(book), used + book.margin, positions + book.count)
end
