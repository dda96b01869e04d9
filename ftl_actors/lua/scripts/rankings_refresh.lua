--- include rankings
-- Mark a batch of accounts to the present prices on the PnL boards.
--
-- Arguments  user_ids
-- Returns    how many of user_ids it got through

League.check_ready()

local MOST_ROWS = 500
local boards, rows, done = {}, 0, 0

local function rank(board, cents, user_id)
  local scores = boards[board] or {}
  scores[#scores + 1], scores[#scores + 2], boards[board] = cents, user_id, scores
end

for i, packed in ipairs(read('HMGET', 'stakes', unpack(args.user_ids))) do
  if rows >= MOST_ROWS then break end
  if packed then
    local district_id, positions, holdings = cmsgpack.unpack(packed)
    local cents = Rankings.unrealized(positions, holdings)
    rank('overall', cents, args.user_ids[i])
    if district_id ~= '' then rank('district:' .. district_id, cents, args.user_ids[i]) end
    rows = rows + 1 + #positions + #holdings
  end
  done = i
end

for board, scores in pairs(boards) do write('ZADD', 'leaderboard:' .. board, unpack(scores)) end
return done
