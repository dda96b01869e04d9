--- include price
-- The share curve, as in rules/shares.py. Sums are in millionths, the unit of `k`.

local Curve = { PER_PIP = 100, PER_CENT = 10000 }

-- The sum of steps `first` to `first + shares - 1`, each held to the ceiling.
local function steps(instrument, first, shares)
  local base = Price.clamp(instrument.live_base) * Curve.PER_PIP
  local ceiling = terms.price_ceiling * Curve.PER_PIP
  local rising = shares
  if instrument.k > 0 then
    rising = min(max(floor((ceiling - base) / instrument.k) - first + 1, 0), shares)
  end
  local climbed = rising * first + rising * (rising - 1) / 2
  return rising * base + instrument.k * climbed + (shares - rising) * ceiling
end

local STEEPEST_DEFAULT_K = 1000

-- For a new base price, while nobody holds shares: a cheaper player gets the flatter `default_k` of
-- rules/shares.py. A curve steeper than any default was asked for, and stays.
function Curve.flatten(instrument)
  if instrument.k > STEEPEST_DEFAULT_K then return end
  instrument.k = min(instrument.k, floor(instrument.base_price * instrument.base_price / 1e9))
end

function Curve.buy(instrument, shares)
  return steps(instrument, instrument.net_shares, shares)
end

-- At full time every share sells at the final live base, whoever sells first.
function Curve.sell(instrument, shares)
  if instrument.settle_price then return instrument.live_base * Curve.PER_PIP * shares end
  return steps(instrument, instrument.net_shares - shares, shares)
end
