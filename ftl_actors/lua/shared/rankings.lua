--- include instruments curve
-- The ROI and PnL boards, overall and by district. Both read from the highest score down.
--
--   leaderboard:roi:overall, leaderboard:roi:district:<id>  score: ROI in percent
--   leaderboard:overall, leaderboard:district:<id>          score: unrealised cents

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

function Rankings.update_pnl(account, value)
  local cents = value.unrealized
  for id, holding in pairs(account.holdings) do
    cents = cents + floor(Curve.sell(Instruments.get(id), holding.shares) / Curve.PER_CENT) - holding.cost
  end
  on_boards(account.wallet, 'ZADD', 'leaderboard:', cents, account.wallet.user_id)
end

-- Call before the wallet is stored, while `account.stored` still says where it was ranked.
function Rankings.update(account, value)
  local wallet, before = account.wallet, account.stored
  if before.user_id then
    on_boards(before, 'ZREM', 'leaderboard:roi:', Rankings.roi_member(before))
    if wallet.suspended or wallet.district_id ~= before.district_id then
      on_boards(before, 'ZREM', 'leaderboard:', wallet.user_id)
    end
  end
  local roi = 100 * wallet.realized / wallet.opening_balance
  on_boards(wallet, 'ZADD', 'leaderboard:roi:', roi, Rankings.roi_member(wallet))
  Rankings.update_pnl(account, value)
end
