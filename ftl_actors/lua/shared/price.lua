-- Market prices and quotes, as in rules/margin.py.
-- A mark is all that prices an instrument at one moment.

local Price = {}

function Price.clamp(price)
  if price < terms.price_floor then return terms.price_floor end
  return price < terms.price_ceiling and price or terms.price_ceiling
end

-- The live base plus the impact of `lots`: whole pips, and what is left in 1e-10ths of a pip.
local function pushed(live_base, k_mod, lots)
  local impact = k_mod * lots
  if impact < 1e15 and impact > -1e15 then
    local rest = impact % 1e10
    return live_base + (impact - rest) / 1e10, rest
  end
  -- The product is too large to be exact, so k_mod is split in two.
  local low = (k_mod % 1e5) * lots
  local high = floor(k_mod / 1e5) * lots + floor(low / 1e5)
  return live_base + floor(high / 1e5), (high % 1e5) * 1e5 + low % 1e5
end

-- `raw` is neither rounded nor clamped, so that it moves whenever any quote can have moved.
function Price.mark(live_base, k_mod, net_lots, settle_price)
  local pips, rest = pushed(live_base, k_mod, net_lots)
  return {
    live_base = live_base, k_mod = k_mod, net_lots = net_lots, settle_price = settle_price, pips = pips, rest = rest,
    raw = pips + rest / 1e10, price = settle_price or Price.clamp(rest >= 5e9 and pips + 1 or pips),
  }
end

-- The raw price, were the net lots `lots`.
function Price.raw(mark, lots)
  local pips, rest = pushed(mark.live_base, mark.k_mod, lots)
  return pips + rest / 1e10
end

-- The worse, for the user, of the market price with and without their own net lots.
function Price.quote(mark, own_lots, buying)
  if mark.settle_price then return mark.settle_price end
  local pips, rest = mark.pips, mark.rest
  if buying == (own_lots < 0) then pips, rest = pushed(mark.live_base, mark.k_mod, mark.net_lots - own_lots) end
  return Price.clamp((buying and rest > 0) and pips + 1 or pips)
end
