--- include accounts
-- Limits on the lots in an instrument, so that accounts cannot make money by moving it between them.
-- Quotes alone see to that, but for two things: the price bounds, and negative-balance relief.

local Impact = {}

-- Lots that move a price by 2% either way leave a gap of 4% at most, and a washout comes with 5%
-- still in hand. A crowd may move it further: that much for every three holders.
local GENTLE, GENTLE_HOLDERS = 0.02, 3
local MOST_HOLDERS_CHECKED = 12

local function sides(instrument)
  return {
    long = (instrument.open_lots + instrument.net_lots) / 2,
    short = (instrument.open_lots - instrument.net_lots) / 2,
  }
end

-- The equity left if, in each instrument, everyone else on one side closed: the worse side.
local function worst_equity(balance, positions, grown)
  local equity = balance
  for id, book in pairs((Margin.books(positions))) do
    local instrument, own = Instruments.get(id), book.long - book.short
    local all, worst = grown[id] or sides(instrument), math.huge
    for _, others in ipairs({ all.long - book.long, book.short - all.short }) do
      local mark = {
        live_base = instrument.live_base, k_mod = instrument.k_mod, net_lots = own + others,
        settle_price = instrument.settle_price,
      }
      local profit = 0
      for _, position in ipairs(positions) do
        if position.instrument_id == id then
          local quote = Price.quote(mark, own, position.direction == 'short')
          profit = profit + Margin.profit(position, position.lots, quote)
        end
      end
      worst = min(worst, profit)
    end
    equity = equity + worst
  end
  return equity
end

local function could_ruin_a_holder(account, proposed, grown)
  local positions = { proposed, unpack(account.positions) }
  if worst_equity(account.wallet.balance, positions, grown) < 0 then return true end
  for _, user_id in ipairs(read('SMEMBERS', 'holders:' .. proposed.instrument_id)) do
    local other = user_id ~= account.wallet.user_id and Accounts.get(user_id)
    if other and worst_equity(other.wallet.balance, other.positions, grown) < 0 then return true end
  end
  return false
end

-- Why the account may not add `order` at `price`, if it may not. `own` is its book in the instrument.
function Impact.obstacle(account, own, instrument, order, price)
  if instrument.open_lots == (own and own.long + own.short or 0) then return nil end
  local after = sides(instrument)
  after[order.direction] = after[order.direction] + order.lots
  local highest, lowest = Price.raw(instrument, after.long), Price.raw(instrument, -after.short)

  -- One account could sell at the floor what another's lots had pushed below it.
  if highest > terms.price_ceiling or lowest < terms.price_floor then
    return "The open lots could push this player's price past its bounds."
  end

  -- One account could take more from another than it has, and relief would make up the rest.
  local reach = max(highest - instrument.live_base, instrument.live_base - lowest) / instrument.live_base
  if reach <= GENTLE then return nil end
  local holders = read('SCARD', 'holders:' .. instrument.id) + (own and 0 or 1)
  if reach <= GENTLE * holders / GENTLE_HOLDERS then return nil end
  local proposed = { instrument_id = instrument.id, direction = order.direction, lots = order.lots, open_price = price }
  if holders > MOST_HOLDERS_CHECKED or could_ruin_a_holder(account, proposed, { [instrument.id] = after }) then
    return "The open lots could move this player's price far enough to overdraw an account."
  end
end
