--- include gifts
-- The ROI and PnL leaderboards, overall and by district. Both read from the highest score down.
-- They are brought up to date when they are read, so an order or a tick pays nothing for them.
--
--   leaderboard:roi:overall, leaderboard:roi:district:<id>  score: ROI in percent
--   leaderboard:pnl:overall, leaderboard:pnl:district:<id>  score: unrealised cents
--   leaderboard:places  by user: the district and the ROI member under which they are ranked
--   leaderboard:withheld  by user: the cents gained in matches that they ran, which do not count
--   leaderboard:round   the valuing of every invested account: its `cursor` and `started_at`, and
--                       `valid_from`, when the last whole one started

local Leaderboards = {}

-- The PnL leaderboards may be this far behind prices.
local MOST_LAG_MS = 5000

-- Redis orders equal scores by member, so an ROI member starts with the tie-breaks: the share of
-- positions won, then a number that falls as more is invested. A PnL member is the user's id.
local function roi_member(wallet)
  local win_share = wallet.exits > 0 and floor(wallet.wins * 1e9 / wallet.exits) or 0
  return string.format('%010d:%016d:%s', win_share, max(9e15 - wallet.invested, 0), wallet.user_id)
end

local function on_both(command, board, district_id, ...)
  write(command, 'leaderboard:' .. board .. ':overall', ...)
  if district_id ~= '' then write(command, 'leaderboard:' .. board .. ':district:' .. district_id, ...) end
end

-- The district and the ROI member under which a user is ranked, if they are.
function Leaderboards.place_of(user_id)
  local packed = read('HGET', 'leaderboard:places', user_id)
  if not packed then return nil, nil end
  return cmsgpack.unpack(packed)
end

local function rank_pnl(account)
  local cents = Gifts.counted_unrealized(account)
  on_both('ZADD', 'pnl', account.wallet.district_id, cents, account.wallet.user_id)
end

local function rank(account)
  local wallet = account.wallet
  local district_id, member = Leaderboards.place_of(wallet.user_id)
  if member then
    on_both('ZREM', 'roi', district_id, member)
    if wallet.suspended or wallet.district_id ~= district_id then on_both('ZREM', 'pnl', district_id, wallet.user_id) end
  end
  if wallet.suspended or wallet.unapproved then return write('HDEL', 'leaderboard:places', wallet.user_id) end
  member = roi_member(wallet)
  write('HSET', 'leaderboard:places', wallet.user_id, pack(wallet.district_id, member))
  local profit = wallet.realized - (tonumber(read('HGET', 'leaderboard:withheld', wallet.user_id)) or 0)
  on_both('ZADD', 'roi', wallet.district_id, 100 * Gifts.counted_profit(wallet, profit) / wallet.opening_balance, member)
  rank_pnl(account)
end

-- Rank a batch of the accounts that have changed. Returns whether that was all of them.
function Leaderboards.rank_changed()
  for _, user_id in ipairs(read('SPOP', 'leaderboard:stale', BATCH_BUDGET)) do
    local account = Accounts.find(user_id)
    if account then rank(account) end
  end
  return read('EXISTS', 'leaderboard:stale') == 0
end

-- Value a batch of accounts at the present prices, if a round is due. Returns whether the PnL
-- leaderboards are fresh enough for a reader who asked at `asked_at`. A round starts well before
-- they are too old, and every reader does a batch of it, so that in a crowd none has to wait.
function Leaderboards.follow_prices(asked_at)
  local round = read('HMGET', 'leaderboard:round', 'cursor', 'started_at', 'valid_from')
  local cursor, started_at, valid_from = round[1] or '0', tonumber(round[2]) or 0, tonumber(round[3]) or 0
  if (tonumber(read('HGET', 'state', 'priced_at')) or 0) < valid_from then return true end
  if cursor == '0' or started_at < asked_at - MOST_LAG_MS then
    -- A quarter of a millisecond an account keeps rounds to a tenth of Redis's time.
    if NOW - valid_from < min(floor(read('SCARD', 'invested') / 4), MOST_LAG_MS / 2) then return true end
    cursor, started_at = '0', NOW
  end
  local page = read('SSCAN', 'invested', cursor, 'COUNT', BATCH_BUDGET)
  for _, user_id in ipairs(page[2]) do
    local account = Accounts.find(user_id)
    if account and not (account.wallet.suspended or account.wallet.unapproved) then rank_pnl(account) end
    if not account or #account.books == 0 then write_member('SREM', 'invested', user_id) end
  end
  if page[1] == '0' then valid_from = started_at end
  write('HSET', 'leaderboard:round', 'cursor', page[1], 'started_at', digits(started_at), 'valid_from', digits(valid_from))
  return valid_from >= asked_at - MOST_LAG_MS
end
