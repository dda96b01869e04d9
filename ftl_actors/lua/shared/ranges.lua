--- include margin
-- How low and how high each instrument's recorded prices have been since any moment. From that, a
-- script can tell that nothing was missed for an account, without margin replay.
--
--   range:<instrument>  the number of its last tick, its lows, and its highs with their signs turned
--
-- Each list is { ended, price, ended, price... }, rising in both: the lowest price since some number
-- is the first that ended after it. What came before a reload counts as minus infinity.

local Ranges = {}

local MOST_LOWS = 24

local ranges = {}

local function range_of(instrument)
  ranges[instrument] = ranges[instrument] or record('range:' .. instrument.key) or { 0, { huge, -huge }, { huge, -huge } }
  return ranges[instrument]
end

-- Unpaid books are held to the prices up to the whistle, and to no later ones.
function Ranges.hand_over(instrument, at_whistle)
  ranges[at_whistle] = cmsgpack.unpack(pack(range_of(instrument)))
end

local function add_low(lows, price, number)
  lows[#lows - 1] = number
  while #lows > 0 and lows[#lows] >= price do lows[#lows], lows[#lows - 1] = nil, nil end
  lows[#lows + 1], lows[#lows + 2] = huge, price
  if #lows > 2 * MOST_LOWS then
    -- The two that differ least become the lower of them.
    local least = 4
    for i = 4, #lows - 4, 2 do
      if lows[i + 2] - lows[i] < lows[least + 2] - lows[least] then least = i end
    end
    table.remove(lows, least + 2)
    lows[least - 1] = table.remove(lows, least + 1)
  end
end

function Ranges.add(instrument, number)
  local range, price = range_of(instrument), instrument.settle_price or Market.mark(instrument).raw
  range[1] = number
  add_low(range[2], floor(price), number)
  add_low(range[3], -ceil(price), number)
  write('SET', 'range:' .. instrument.key, pack(range))
end

local function lowest(lows, since)
  for i = 1, #lows, 2 do
    if lows[i] > since then return lows[i + 1] end
  end
end

-- Whether any of `books` has had a tick since the account was last checked, and the worst of all
-- its prices since then would reach a stop or, all at once, wash it out. Nearly always not.
function Ranges.could_have_missed(account, books)
  local since, has_ticked = account.wallet.checked_entry, false
  for _, book in ipairs(books) do has_ticked = has_ticked or range_of(book.instrument)[1] > since end
  if not has_ticked then return false end
  local equity, used = account.wallet.balance, 0
  for _, book in ipairs(account.books) do
    if book.count > 0 then
      local range = range_of(book.instrument)
      local low, high = lowest(range[2], since), -lowest(range[3], since)
      local lowest_price, highest_price = Price.clamp(low), Price.clamp(high)
      for place = 1, book.count do
        local lots, _, below, above = Books.terms_of(book, place)
        if lots < 0 then below, above = above, below end
        if below and lowest_price <= below or above and highest_price >= above then return true end
      end
      local own_impact = book.instrument.k_mod * (book.long + book.short) / 1e10 + 1
      equity = equity + Books.profit(book, Price.clamp(low - own_impact), Price.clamp(high + own_impact))
      used = used + book.margin
    end
  end
  return Margin.is_washed_out(equity, used)
end
