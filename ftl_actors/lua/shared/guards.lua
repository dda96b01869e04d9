--- include margin trails
-- Guards: a price below and a price above each of an account's books. While every price stays
-- between its guards, the account cannot have reached a warning, a washout or, once warned, a recovery.
-- The account's cushion above that level is shared among its books, and a guard is the price at
-- which one share is used up. Only then is the account valued again.
-- A guard that is too cautious costs only one more check, so guards are moved only when unsafe.

local Guards = {}

-- The part of its share of the cushion that a book gets after an order. The rest lets later
-- orders leave its guards alone.
local AFTER_AN_ORDER = 1 / 3

local function set_guard(instrument, set, member, old, new)
  local none = set.sign * huge
  if new ~= none then
    Triggers.arm(instrument, set, new, member)
  elseif old ~= none then
    Triggers.disarm(instrument, set, member)
  end
end

-- A washout is as old as the account's oldest position in the instrument.
function Guards.set(account, book, below, above)
  if below == -huge and above == huge and book.below == below and book.above == above then return end
  local instrument = book.instrument
  local member = Triggers.member(Books.serial(book, 1), 'washout', account.wallet.user_id)
  set_guard(instrument, GUARDS.below, member, book.below, below)
  set_guard(instrument, GUARDS.above, member, book.above, above)
  book.below, book.above, account.changed[book] = below, above, true
  if below == huge then Instruments.wake(instrument) end
end

-- How many pips the price can move before `lots` have moved equity by `cents`. A pip is held
-- back for the rounding of quotes.
local function reach(cents, lots)
  if lots == 0 or cents == huge then return huge end
  return max(floor(cents * PIP_LOTS_PER_CENT / lots) - 1, 0)
end

local function place_guards(account, book, may_lose, may_gain)
  local price = Market.mark(book.instrument).raw
  local below, above = price - reach(may_lose, book.long), price + reach(may_lose, book.short)
  -- No quote passes the price bounds.
  if below <= terms.price_floor then below = -huge end
  if above >= terms.price_ceiling then above = huge end
  Guards.set(account, book,
    max(below, price - reach(may_gain, book.short)), min(above, price + reach(may_gain, book.long)))
end

function Guards.are_crossed(book)
  local mark = book.count > 0 and Market.mark(book.instrument)
  return mark and not mark.settle_price and (mark.raw < book.below or mark.raw > book.above)
end

-- The most that a book can lose before one of its guards is crossed.
local function risk(book)
  local mark, below, above = Market.mark(book.instrument), book.below, book.above
  if mark.settle_price then return 0 end
  local price = mark.raw
  if price < below or price > above then return huge end
  if below < terms.price_floor then below = terms.price_floor end
  if above > terms.price_ceiling then above = terms.price_ceiling end
  return max(book.long * (price - below + 1), book.short * (above - price + 1), 0) / PIP_LOTS_PER_CENT
end

-- Cents of equity over a margin level. A cent a position is held back for the rounding of profits.
local function cushion(value, level, sign)
  return (value.equity - level * value.used / Margin.LEVEL_SCALE) * sign - value.positions - 1
end

-- Share `part` of the account's cushion among its books, by their margin.
function Guards.reset(account, value, part)
  local warned = account.wallet.warned
  local may_lose = cushion(value, warned and terms.washout_level or terms.warning_level, 1) * part
  local may_gain = warned and cushion(value, terms.warning_level, -1) or huge
  for _, book in ipairs(account.books) do
    if book.count > 0 and not Market.mark(book.instrument).settle_price then
      if value.washed_out or value.low ~= warned then
        -- Crossed at any price, so that the sweep comes to it in its turn.
        Guards.set(account, book, huge, huge)
      else
        local share = book.margin / value.used
        place_guards(account, book, may_lose * share, may_gain * share)
      end
    end
  end
end

-- Move as few guards as will make them safe: none, those of the books that have changed, or all.
function Guards.keep_safe(account, value)
  if value.used == 0 then return end
  if value.low or value.washed_out or account.wallet.warned then return Guards.reset(account, value, 1) end
  local whole, books = cushion(value, terms.warning_level, 1), account.books
  local spare = whole
  for i = 1, #books do
    local book = books[i]
    if book.count > 0 then
      local at_risk, share = risk(book), whole * book.margin / value.used
      if at_risk > share and account.changed[book] and not Market.mark(book.instrument).settle_price then
        place_guards(account, book, share * AFTER_AN_ORDER, huge)
        at_risk = risk(book)
      end
      spare = spare - at_risk
    end
  end
  if spare < 0 then Guards.reset(account, value, AFTER_AN_ORDER) end
end
