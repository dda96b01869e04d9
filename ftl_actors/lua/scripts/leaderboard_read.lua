--- include leaderboards
-- Read a page of a leaderboard, at one moment, once it is up to date.
--
-- Arguments  board ('roi' or 'pnl'); district_id; limit; after, a rank;
--            user_id, whose own place is wanted; around, to centre on it;
--            asked_at, as the call before returned it
-- Returns    places, own (if the user is on it), total; or, with more to bring up to date, asked_at
-- Refuses    unavailable

League.check_ready()
local is_roi = args.board == 'roi'
local key = 'leaderboard:' .. args.board .. (args.district_id and ':district:' .. args.district_id or ':overall')

local asked_at = args.asked_at or NOW
if not (Leaderboards.rank_changed() and (is_roi or Leaderboards.follow_prices(asked_at))) then
  return { asked_at = asked_at }
end
commit()

local function find(user_id)
  local member = user_id
  if is_roi then member = select(2, Leaderboards.place_of(user_id)) end
  local above = member and read('ZREVRANK', key, member)
  if not above then return nil end
  return { rank = above + 1, user_id = user_id, score = tonumber(read('ZSCORE', key, member)) }
end

local own, total, places = args.user_id and find(args.user_id), read('ZCARD', key), {}
local start = args.after
if args.around and own then start = max(min(own.rank - 1 - floor(args.limit / 2), total - args.limit), 0) end
local found = read('ZREVRANGE', key, digits(start), digits(start + args.limit - 1), 'WITHSCORES')
for i = 1, #found / 2 do
  places[i] = { rank = start + i, user_id = found[2 * i - 1]:match('[^:]*$'), score = tonumber(found[2 * i]) }
end
return { places = places, own = own, total = total }
