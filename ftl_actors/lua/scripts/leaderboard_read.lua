--- include leaderboards
-- Read a page of a leaderboard, at one moment, once it is up to date.
--
-- Arguments  board ('roi' or 'pnl'); district_id, or user_ids to rank only those among themselves;
--            limit; after, a rank; user_id, whose own place is wanted; around, to centre on it;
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

local function page_start(own, total)
  if not (args.around and own) then return args.after end
  return max(min(own.rank - 1 - floor(args.limit / 2), total - args.limit), 0)
end

local function whole_board()
  local own, total, places = args.user_id and find(args.user_id), read('ZCARD', key), {}
  local start = page_start(own, total)
  local found = read('ZREVRANGE', key, digits(start), digits(start + args.limit - 1), 'WITHSCORES')
  for i = 1, #found / 2 do
    places[i] = { rank = start + i, user_id = found[2 * i - 1]:match('[^:]*$'), score = tonumber(found[2 * i]) }
  end
  return { places = places, own = own, total = total }
end

local function among(user_ids)
  local ranked, own, places = {}, nil, {}
  for _, user_id in ipairs(user_ids) do ranked[#ranked + 1] = find(user_id) end
  table.sort(ranked, function(one, other) return one.rank < other.rank end)
  for rank, place in ipairs(ranked) do
    place.rank = rank
    if place.user_id == args.user_id then own = place end
  end
  local start = page_start(own, #ranked)
  for i = 1, min(args.limit, #ranked - start) do places[i] = ranked[start + i] end
  return { places = places, own = own, total = #ranked }
end

return args.user_ids and among(args.user_ids) or whole_board()
