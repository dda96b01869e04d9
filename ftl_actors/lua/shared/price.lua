-- Market prices and quotes, as in rules/margin.py. A `mark` is an instrument, or a past copy of one.

local Price = {}

function Price.clamp(price)
  return min(max(price, terms.price_floor), terms.price_ceiling)
end

-- The live base plus the impact of `lots`: whole pips, and what is left in 1e-10ths of a pip.
-- k_mod is split in two, since its product with the lots can pass 2^53.
local function pushed(mark, lots)
  local low = (mark.k_mod % 1e5) * lots
  local high = floor(mark.k_mod / 1e5) * lots + floor(low / 1e5)
  return mark.live_base + floor(high / 1e5), (high % 1e5) * 1e5 + low % 1e5
end

-- Neither rounded nor clamped, so that it moves whenever any quote can have moved.
function Price.raw(mark, lots)
  local pips, rest = pushed(mark, lots or mark.net_lots)
  return pips + rest / 1e10
end

function Price.market(mark)
  if mark.settle_price then return mark.settle_price end
  local pips, rest = pushed(mark, mark.net_lots)
  return Price.clamp(rest >= 5e9 and pips + 1 or pips)
end

-- The worse, for the user, of the market price with and without their own net lots.
function Price.quote(mark, own_lots, buying)
  if mark.settle_price then return mark.settle_price end
  local pips, rest = pushed(mark, (buying and max or min)(mark.net_lots, mark.net_lots - own_lots))
  return Price.clamp((buying and rest > 0) and pips + 1 or pips)
end
