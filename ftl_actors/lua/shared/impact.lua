--- include accounts
-- Limits on the lots in an instrument, so that accounts cannot make money by moving it between them.
-- Quotes alone see to that, but for two things: the price bounds, and negative-balance relief.

local Impact = {}

-- Lots are gentle while neither side moves the price by more than a fiftieth: every account keeps
-- enough in hand for that. A crowd, of more than three holders, may move it further in proportion.
local GENTLE_PARTS, FEW_HOLDERS = 50, 3
local MOST_HOLDERS_CHECKED = 12

local function interest(instrument)
  return {
    long = (instrument.open_lots + instrument.net_lots) / 2,
    short = (instrument.open_lots - instrument.net_lots) / 2,
    holders = read('SCARD', 'holders:' .. instrument.id),
  }
end

local function is_gentle(instrument, all)
  local push = Price.raw(instrument, max(all.long, all.short)) - instrument.live_base
  return push * GENTLE_PARTS * FEW_HOLDERS <= instrument.live_base * max(all.holders, FEW_HOLDERS)
end

-- The worst prices at which a long and a short could come to close with the feed still. Each is
-- taken alone, since either leg of a hedge can be closed first. A gentle crowd is taken as it is.
local function worst_prices(account, instrument, all)
  if instrument.k_mod == 0 or instrument.settle_price
    or all.holders > FEW_HOLDERS and is_gentle(instrument, all) then
    return { long = Margin.quote(account, instrument.id, false), short = Margin.quote(account, instrument.id, true) }
  end
  local base, room = instrument.live_base, ceil(instrument.live_base / GENTLE_PARTS)
  local function alone(lots, buying)
    return Price.quote({ live_base = base, k_mod = instrument.k_mod, net_lots = lots }, 0, buying)
  end
  return {
    long = min(alone(-all.short, false), Price.clamp(base - room)),
    short = max(alone(all.long, true), Price.clamp(base + room)),
  }
end

-- `grown` has the interest of any instrument that an order is about to add to.
local function worst_equity(account, positions, grown)
  local equity, prices = account.wallet.balance, {}
  for _, position in ipairs(positions) do
    local instrument = Instruments.get(position.instrument_id)
    prices[instrument] = prices[instrument]
      or worst_prices(account, instrument, grown[instrument] or interest(instrument))
    equity = equity + Margin.profit(position, position.lots, prices[instrument][position.direction])
  end
  return equity
end

local function could_overdraw_another(account, instrument, all)
  if all.holders > MOST_HOLDERS_CHECKED then return true end
  for _, user_id in ipairs(read('SMEMBERS', 'holders:' .. instrument.id)) do
    local other = user_id ~= account.wallet.user_id and Accounts.get(user_id)
    if other and worst_equity(other, other.positions, { [instrument] = all }) < 0 then return true end
  end
  return false
end

-- Why the account may not add `order` at `price`, if it may not. `own` is its book in the instrument.
function Impact.obstacle(account, own, instrument, order, price)
  local all = interest(instrument)
  all[order.direction], all.holders = all[order.direction] + order.lots, all.holders + (own and 0 or 1)
  local is_shared = all.holders > 1
  if not is_shared and select(2, Margin.books(account.positions)) == (own and 1 or 0) then return nil end

  -- One account could sell at the floor what another's lots had pushed below it.
  if is_shared and (Price.raw(instrument, all.long) > terms.price_ceiling
    or Price.raw(instrument, -all.short) < terms.price_floor) then
    return "The open lots could push this player's price past its bounds."
  end

  -- One account could take more from another than it has, and relief would make up the rest.
  local proposed = { instrument_id = instrument.id, direction = order.direction, lots = order.lots, open_price = price }
  if worst_equity(account, { proposed, unpack(account.positions) }, { [instrument] = all }) < 0
    or not is_gentle(instrument, all) and could_overdraw_another(account, instrument, all) then
    return "The open lots could move a player's price far enough to overdraw an account."
  end
end

-- Why the account may not spend `total` on shares, if it may not: the curve could pass it to another.
function Impact.purchase_obstacle(account, total)
  if worst_equity(account, account.positions, {}) < total then
    return 'That money is needed in case the open lots move against your positions.'
  end
end
