--- include market
-- Whether a bet was held through real play. Only such a bet earns XP; see community/counters.py.

local Play = {}

-- Any move of the live base counts after this long. Sooner, only one of a hundredth or more does.
local LEAST_MS, SUDDEN_PARTS = 60000, 100

-- For a bet that ends now, and was made at the time `since`, when the live base was `base`.
function Play.has_passed(instrument, base, since)
  if not instrument.match_id then return false end
  local move = math.abs(Market.mark(instrument).live_base - base)
  return move * SUDDEN_PARTS >= base or move > 0 and NOW - since >= LEAST_MS
end
