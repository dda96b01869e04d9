--- include accounts
-- Limits on the lots in an instrument, so that accounts cannot make money by moving it between them.
-- Quotes alone see to that, but for two things: the price bounds, and negative-balance relief.

local Impact = {}

-- Lots are gentle while neither side moves the price by more than a fiftieth: every account keeps
-- enough in hand for that. A crowd, of more than three holders, may move it further in proportion.
local GENTLE_PARTS, FEW_HOLDERS = 50, 3
-- With more holders than this, an open that is not gentle is refused without looking at them.
local MOST_HOLDERS_CHECKED = 12

-- The lots on each side of an instrument, and whether they are gentle.
local function interest(instrument, mark, holders, order)
  local long, short = (instrument.open_lots + instrument.net_lots) / 2, (instrument.open_lots - instrument.net_lots) / 2
  if order and order.direction == 'long' then long = long + order.lots elseif order then short = short + order.lots end
  local push = Price.raw(mark, long > short and long or short) - mark.live_base
  return long, short, push * GENTLE_PARTS * FEW_HOLDERS <= mark.live_base * (holders > FEW_HOLDERS and holders or FEW_HOLDERS)
end

-- Whether the long lots alone would push the price over the ceiling, and the short ones under the floor.
local function past_bounds(mark, long, short)
  return Price.raw(mark, long) > terms.price_ceiling, Price.raw(mark, -short) < terms.price_floor
end

-- Whether a crowd holds it, and all of its lots with `more`, were they on one side, would be gentle and
-- clear of the bounds. That is nearly always so, and then no limit here concerns it.
local function is_calm(instrument, mark, holders, more)
  local base, reach = mark.live_base, mark.k_mod * (instrument.open_lots + more) / 1e10 + 1
  return holders > FEW_HOLDERS and reach * GENTLE_PARTS * FEW_HOLDERS <= base * holders
    and base - reach >= terms.price_floor and base + reach <= terms.price_ceiling
end

-- The quote at which `order` opens. A bound can hide the impact of one side's lots from those who
-- close, so while it could, the other side's lots make no open any cheaper.
function Impact.opening_quote(account, instrument, order)
  local mark, buying = Market.mark(instrument), order.direction == 'long'
  if not is_calm(instrument, mark, instrument.holders, order.lots) then
    local over, under = past_bounds(mark, interest(instrument, mark, 1, order))
    if over or under then
      local long, short = interest(instrument, mark, 1)
      return Price.quote(Price.mark(mark.live_base, mark.k_mod, buying and long or -short), 0, buying)
    end
  end
  return Margin.quote(account, instrument, buying)
end

-- The worst prices at which a long and a short could come to close with the feed still. Each is
-- taken alone, since either leg of a hedge can be closed first. A gentle crowd is taken as it is,
-- and has none.
local function worst_prices(mark, holders, long, short, is_gentle)
  if mark.k_mod == 0 or mark.settle_price or is_gentle and holders > FEW_HOLDERS then return nil end
  local base, room = mark.live_base, ceil(mark.live_base / GENTLE_PARTS)
  return {
    long = min(Price.quote(Price.mark(base, mark.k_mod, -short), 0, false), Price.clamp(base - room)),
    short = max(Price.quote(Price.mark(base, mark.k_mod, long), 0, true), Price.clamp(base + room)),
  }
end

-- The worst that `equity` could come to. `grown` is the worst prices of the instrument `growing`,
-- which an order is about to add to.
local function worst_equity(account, equity, growing, grown)
  local books = account.books
  for i = 1, #books do
    local book, worst = books[i], grown
    if book.count > 0 then
      if book.instrument ~= growing then
        local instrument, mark, holders = book.instrument, Market.mark(book.instrument), book.instrument.holders
        worst = not is_calm(instrument, mark, holders, 0) and worst_prices(mark, holders, interest(instrument, mark, holders))
      end
      if worst then equity = equity - Margin.book_profit(book) + Books.profit(book, worst.long, worst.short) end
    end
  end
  return equity
end

local function could_overdraw_another(account, instrument, holders, worst)
  if holders > MOST_HOLDERS_CHECKED then return true end
  -- The set lacks those who have opened since this script's last commit, but the script knows them.
  for _, user_id in ipairs(read('SMEMBERS', 'holders:' .. instrument.id)) do Accounts.get(user_id) end
  for _, other in pairs(Accounts.known()) do
    local book = other.book_of[instrument.id]
    if other ~= account and book and book.instrument == instrument and book.count > 0
      and worst_equity(other, Margin.value(other).equity, instrument, worst) < 0 then
      return true
    end
  end
  return false
end

-- Why the account, which has this value, may not add `order` at `price`, if it may not.
function Impact.obstacle(account, value, instrument, order, price)
  local own, mark = account.book_of[instrument.id], Market.mark(instrument)
  local own_positions = own and own.count or 0
  local holders = instrument.holders + (own_positions == 0 and 1 or 0)
  if holders == 1 and value.positions == own_positions then return nil end

  local worst, is_gentle = nil, true
  if not is_calm(instrument, mark, holders, order.lots) then
    local long, short
    long, short, is_gentle = interest(instrument, mark, holders, order)
    -- One account could sell at the floor what another's lots had pushed below it. With the live
    -- base on the floor itself, a short opens there and has nothing to gain. So too at the ceiling.
    local over, under = past_bounds(mark, long, short)
    if holders > 1 and (over and order.direction == 'long' and mark.live_base < terms.price_ceiling
      or under and order.direction == 'short' and mark.live_base > terms.price_floor) then
      return "The open lots could push this player's price past its bounds."
    end
    worst = worst_prices(mark, holders, long, short, is_gentle)
  end

  -- One account could take more from another than it has, and relief would make up the rest.
  local closed_at = worst and worst[order.direction] or Margin.quote(account, instrument, order.direction == 'short')
  local own_loss = floor((closed_at - price) * SIGN[order.direction] * order.lots / PIP_LOTS_PER_CENT)
  if worst_equity(account, value.equity, instrument, worst) + own_loss < 0
    or not is_gentle and could_overdraw_another(account, instrument, holders, worst) then
    return "The open lots could move a player's price far enough to overdraw an account."
  end
end

-- Why the account may not spend `total` on shares, if it may not: the curve could pass it to another.
function Impact.purchase_obstacle(account, total)
  if worst_equity(account, Margin.value(account).equity) < total then
    return 'That money is needed in case the open lots move against your positions.'
  end
end
