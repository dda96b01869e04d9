--- include leaderboards
-- Read a leaderboard, as it stands, for several readers at one moment.
--
-- Arguments  board ('roi' or 'pnl'); district_id; limit; after, a rank;
--            user_ids, whose own places are wanted; around, to centre each one's page on them
-- Returns    total; pages, each a list of places; readers, each with the number of their page
--            and, if they are on the leaderboard, their own place
-- Refuses    unavailable

League.check_ready()
local scope = args.district_id and ':district:' .. args.district_id or ':overall'
local key = 'leaderboard:' .. args.board .. scope
local total, pages, page_at, readers = read('ZCARD', key), {}, {}, {}

local function find(user_id)
  local member = user_id
  if args.board == 'roi' then member = select(2, Leaderboards.place_of(user_id)) end
  local above = member and read('ZREVRANK', key, member)
  if not above then return nil end
  return { rank = above + 1, user_id = user_id, score = tonumber(read('ZSCORE', key, member)) }
end

local function page_after(start)
  local places = {}
  local found = read('ZREVRANGE', key, digits(start), digits(start + args.limit - 1), 'WITHSCORES')
  for i = 1, #found / 2 do
    local user_id = found[2 * i - 1]:match('^.*:(.*)$') or found[2 * i - 1]
    places[i] = { rank = start + i, user_id = user_id, score = tonumber(found[2 * i]) }
  end
  return places
end

for i, user_id in ipairs(args.user_ids) do
  local own, start = find(user_id), args.after
  if args.around and own then
    start = max(min(own.rank - 1 - floor(args.limit / 2), total - args.limit), 0)
  end
  if not page_at[start] then
    page_at[start] = #pages
    pages[#pages + 1] = page_after(start)
  end
  readers[i] = { page = page_at[start], own = own }
end
return { total = total, pages = pages, readers = readers }
