--- include leaderboards
-- Bring a batch of accounts up to date on a leaderboard, before it is read.
--
-- Arguments  board ('roi' or 'pnl'); asked_at, as the call before returned it
-- Returns    is_done, and asked_at
-- Refuses    unavailable

League.check_ready()
local asked_at = args.asked_at or NOW
local is_done = Leaderboards.rank_changed() and (args.board == 'roi' or Leaderboards.follow_prices(asked_at))
return { is_done = is_done, asked_at = asked_at }
