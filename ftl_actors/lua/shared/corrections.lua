--- include positions shares gifts
-- Paying an account what news has made it due, in play or after full time.
-- The part that belongs to open lots is `carried`, and joins the wallet's `realized` when they
-- close. So no leaderboard counts one half of a bet.

local Corrections = {}

-- Count a correction in the result of its position or holding. Returns that, if it has ended.
local function count_in_result(account, correction)
  local wallet, profit, position, holding = account.wallet, correction.profit, correction.position, correction.holding
  local carried = correction.carried or 0
  wallet.realized, wallet.carried = wallet.realized + profit - carried, wallet.carried + carried
  if position then
    position.corrected, position.carried = position.corrected + profit, position.carried + carried
    Positions.save(account, position)
  elseif holding then
    holding.realized, holding.carried = holding.realized + profit, holding.carried + carried
    holding.version = League.head + 1
    Shares.put(account, holding)
    Journal.note('holdings', holding)
  elseif correction.result then
    local result = correction.result + profit
    wallet.wins = wallet.wins + (result > 0 and 1 or 0) - (correction.result > 0 and 1 or 0)
    if correction.event.action == 'void' then
      wallet.exits, wallet.invested = wallet.exits - 1, wallet.invested - correction.staked
    end
    return result
  end
end

-- Post all of an account's corrections for one piece of news, and leave in each its new `result`.
-- What reliefs and restarts have made up since the event is not paid again.
--
-- A correction has the fields of its ledger entry, and the `position` or `holding` if that is open.
function Corrections.post(account, corrections)
  local wallet, due, since = account.wallet, 0, huge
  for _, correction in ipairs(corrections) do
    due, since = due + correction.profit, min(since, correction.event.happened_at)
  end
  local has_restarted = wallet.restarted_at >= since
  local made_up = Wallets.take_back_reliefs(wallet, due, since)
  local paid = due - made_up
  for _, c in ipairs(corrections) do
    local relieved = min(max(c.profit, 0), made_up)
    made_up, c.result = made_up - relieved, count_in_result(account, c)
    Wallets.post(wallet, 'late_news', c.profit - relieved, c.instrument_id, c.match_id or NULL, c.ref or NULL,
      c.direction or NULL, c.price or NULL, c.lots or NULL, NULL, NULL, NULL, c.profit, NULL,
      c.number or League.head + 1, c.result or NULL, c.result and c.staked or NULL, c.event, c.carried or NULL)
  end
  if has_restarted then Gifts.count_repayment(account, due, paid) end
end
