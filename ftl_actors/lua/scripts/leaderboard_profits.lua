-- Look users up on the PnL leaderboard, as it stands.
--
-- Arguments  user_ids
-- Returns    the score and the id of each who is on it
-- Refuses    unavailable

League.check_ready()
local found = {}
for i, score in ipairs(read('ZMSCORE', 'leaderboard:pnl:overall', unpack(args.user_ids))) do
  if score then found[#found + 1] = { tonumber(score), args.user_ids[i] } end
end
return found
