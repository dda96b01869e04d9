--- include accounts
-- Limits on the lots in an instrument, so that accounts cannot make money by moving it between them.
-- Quotes alone see to that, but for two things: the price bounds, and negative-balance relief.

local Impact = {}

-- Lots are gentle while neither side moves the price by more than a fiftieth: every account keeps
-- enough in hand for that. A crowd, of more than three holders, may move it further in proportion.
local GENTLE_PARTS, FEW_HOLDERS = 50, 3
local MOST_HOLDERS_CHECKED = 12

-- The lots on each side of an instrument, and how far they could move its price. `order` is one
-- that is about to be added, by an account that may be a new holder.
local function interest(instrument, order, is_new_holder)
  local mark = Market.mark(instrument.id)
  local all = {
    long = (instrument.open_lots + instrument.net_lots) / 2, short = (instrument.open_lots - instrument.net_lots) / 2,
    holders = instrument.holders + (is_new_holder and 1 or 0), is_gentle = false, sell = false, buy = false,
  }
  if order then all[order.direction] = all[order.direction] + order.lots end
  local push = Price.raw(mark, max(all.long, all.short)) - mark.live_base
  all.is_gentle = push * GENTLE_PARTS * FEW_HOLDERS <= mark.live_base * max(all.holders, FEW_HOLDERS)

  -- The worst prices at which a long and a short could come to close with the feed still. Each is
  -- taken alone, since either leg of a hedge can be closed first. A gentle crowd is taken as it is.
  if mark.k_mod ~= 0 and not mark.settle_price and not (all.is_gentle and all.holders > FEW_HOLDERS) then
    local base, room = mark.live_base, ceil(mark.live_base / GENTLE_PARTS)
    all.sell = min(Price.quote(Price.mark(base, mark.k_mod, -all.short), 0, false), Price.clamp(base - room))
    all.buy = max(Price.quote(Price.mark(base, mark.k_mod, all.long), 0, true), Price.clamp(base + room))
  end
  return all
end

-- `grown` is the interest of the instrument `grown_id`, which an order is about to add to.
local function worst_equity(account, grown_id, grown)
  local equity, books = Margin.value(account).equity, account.books
  for i = 1, #books do
    local book = books[i]
    if book.count > 0 then
      local mark = book.mark
      mark.interest = mark.interest or interest(Instruments.get(book.instrument_id))
      local all = book.instrument_id == grown_id and grown or mark.interest
      if all.sell then equity = equity - book.profit + Books.profit(book, all.sell, all.buy) end
    end
  end
  return equity
end

local function could_overdraw_another(account, instrument, all)
  if all.holders > MOST_HOLDERS_CHECKED then return true end
  -- The set lacks those who have opened since this script's last commit, but the script knows them.
  for _, user_id in ipairs(read('SMEMBERS', 'holders:' .. instrument.id)) do Accounts.get(user_id) end
  for _, other in pairs(Accounts.known()) do
    local book = other.book_of[instrument.id]
    if other ~= account and book and book.count > 0 and worst_equity(other, instrument.id, all) < 0 then return true end
  end
  return false
end

-- Why the account, which has `positions` open, may not add `order` at `price`, if it may not.
function Impact.obstacle(account, positions, instrument, order, price)
  local own = account.book_of[instrument.id]
  local own_positions = own and own.count or 0
  local all, mark = interest(instrument, order, own_positions == 0), Market.mark(instrument.id)
  local is_shared = all.holders > 1
  if not is_shared and positions == own_positions then return nil end

  -- One account could sell at the floor what another's lots had pushed below it.
  if is_shared and (Price.raw(mark, all.long) > terms.price_ceiling or Price.raw(mark, -all.short) < terms.price_floor) then
    return "The open lots could push this player's price past its bounds."
  end

  -- One account could take more from another than it has, and relief would make up the rest.
  local is_long = order.direction == 'long'
  local worst = is_long and all.sell or not is_long and all.buy or Margin.quote(account, instrument.id, not is_long)
  local own_loss = floor((worst - price) * (is_long and order.lots or -order.lots) / PIP_LOTS_PER_CENT)
  if worst_equity(account, instrument.id, all) + own_loss < 0
    or not all.is_gentle and could_overdraw_another(account, instrument, all) then
    return "The open lots could move a player's price far enough to overdraw an account."
  end
end

-- Why the account may not spend `total` on shares, if it may not: the curve could pass it to another.
function Impact.purchase_obstacle(account, total)
  if worst_equity(account) < total then
    return 'That money is needed in case the open lots move against your positions.'
  end
end
