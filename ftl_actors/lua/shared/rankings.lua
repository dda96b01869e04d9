--- include margin curve
-- The ROI and PnL boards, overall and by district. Both read from the highest score down.
--
--   leaderboard:roi:overall, leaderboard:roi:district:<id>  score: ROI in percent
--   leaderboard:overall, leaderboard:district:<id>          score: unrealised cents
--   stakes  by user: just what PnL needs, so that a crowd can be marked without reading its accounts

local Rankings = {}

-- Redis orders equal scores by member, so an ROI member starts with the tie-breaks: the share of
-- positions won, then a number that falls as more is invested. A PnL member is the user's id.
function Rankings.roi_member(wallet)
  local win_share = wallet.exits > 0 and floor(wallet.wins * 1e9 / wallet.exits) or 0
  return string.format('%010d:%016d:%s', win_share, max(9e15 - wallet.invested, 0), wallet.user_id)
end

local function on_boards(wallet, command, family, ...)
  if wallet.suspended then return end
  write(command, family .. 'overall', ...)
  if wallet.district_id ~= '' then write(command, family .. 'district:' .. wallet.district_id, ...) end
end

-- The profit on `positions` ({instrument, direction, lots, open price, own net lots}) and
-- `holdings` ({instrument, shares, cost}), were they all closed at their quotes.
function Rankings.unrealized(positions, holdings)
  local cents = 0
  for _, row in ipairs(positions) do
    local id, direction, lots, open_price, own_lots = unpack(row)
    local quote = Price.quote(Instruments.get(id), own_lots, direction == 'short')
    cents = cents + Margin.profit({ direction = direction, open_price = open_price }, lots, quote)
  end
  for _, row in ipairs(holdings) do
    local id, shares, cost = unpack(row)
    cents = cents + floor(Curve.sell(Instruments.get(id), shares) / Curve.PER_CENT) - cost
  end
  return cents
end

local function update_pnl(account, value)
  local wallet, positions, holdings = account.wallet, {}, {}
  for i, position in ipairs(account.positions) do
    local book = value.books[position.instrument_id]
    positions[i] = { position.instrument_id, position.direction, position.lots, position.open_price, book.long - book.short }
  end
  for id, holding in pairs(account.holdings) do holdings[#holdings + 1] = { id, holding.shares, holding.cost } end
  if wallet.suspended or #positions + #holdings == 0 then
    write('HDEL', 'stakes', wallet.user_id)
  else
    write('HSET', 'stakes', wallet.user_id, cmsgpack.pack(wallet.district_id, positions, holdings))
  end
  on_boards(wallet, 'ZADD', 'leaderboard:', value.unrealized + Rankings.unrealized({}, holdings), wallet.user_id)
end

-- What it takes to find a wallet on the boards, once the wallet has changed.
function Rankings.place(wallet)
  return { suspended = wallet.suspended, district_id = wallet.district_id, member = Rankings.roi_member(wallet) }
end

-- An account that is being loaded has no place yet.
function Rankings.update(account, value)
  local wallet, before = account.wallet, account.ranked
  account.ranked = Rankings.place(wallet)
  if before then
    on_boards(before, 'ZREM', 'leaderboard:roi:', before.member)
    if wallet.suspended or wallet.district_id ~= before.district_id then
      on_boards(before, 'ZREM', 'leaderboard:', wallet.user_id)
    end
  end
  local roi = 100 * wallet.realized / wallet.opening_balance
  on_boards(wallet, 'ZADD', 'leaderboard:roi:', roi, account.ranked.member)
  update_pnl(account, value)
end
