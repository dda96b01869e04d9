--- include market books
-- Profit, margin and equity, as in rules/margin.py, at the moment that the script is at.

local Margin = { LEVEL_SCALE = 10000 }

function Margin.profit(position, lots, price)
  local gain = price - position.open_price
  if position.direction == 'short' then gain = -gain end
  return floor(gain * lots / PIP_LOTS_PER_CENT)
end

function Margin.quote(account, instrument_id, buying)
  local book = account.book_of[instrument_id]
  return Price.quote(Market.mark(instrument_id), book and book.long - book.short or 0, buying)
end

-- Value an account at its closing quotes. A book is valued again only if it or its mark has changed.
function Margin.value(account)
  local books, unrealized, used, count = account.books, 0, 0, 0
  for i = 1, #books do
    local book = books[i]
    if book.count > 0 then
      local mark = Market.mark(book.instrument_id)
      if book.mark ~= mark then
        local long, short = book.long, book.short
        book.mark, book.profit = mark, Books.profit(book,
          long > 0 and Price.quote(mark, long - short, false), short > 0 and Price.quote(mark, long - short, true))
      end
      unrealized, used, count = unrealized + book.profit, used + book.margin, count + book.count
    end
  end
  local equity = account.wallet.balance + unrealized
  return {
    equity = equity, used = used, free = equity - used, unrealized = unrealized, positions = count,
    washed_out = Margin.is_washed_out(equity, used),
    low = used > 0 and equity * Margin.LEVEL_SCALE < terms.warning_level * used,
  }
end

function Margin.is_washed_out(equity, used)
  return used > 0 and equity * Margin.LEVEL_SCALE <= terms.washout_level * used
end
