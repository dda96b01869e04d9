--- include leaderboards
-- Read a leaderboard, as it stands, for several readers at one moment.
--
-- Arguments  board ('roi' or 'pnl'); district_id; limit; after, how many rows to skip;
--            user_ids, whose own places are wanted; around, to centre each one's page on them
-- Returns    total; pages, each its `after` and `places`; readers, each with the number of their page
--            and, if they are on the leaderboard, their own place
-- Refuses    unavailable

League.check_ready()
local scope = args.district_id and ':district:' .. args.district_id or ':overall'
local key = 'leaderboard:' .. args.board .. scope
local total, pages, page_at, readers = read('ZCARD', key), {}, {}, {}

-- A member's tie-breaks, which are empty on a PnL leaderboard, and its user.
local function split(member)
  local tie_breaks, user_id = member:match('^(.*):(.*)$')
  return tie_breaks or '', user_id or member
end

local ranks = {}

-- Equal results share the rank of the first of them. `index` counts from 0, and `score` is Redis's text.
local function rank_at(index, member, score)
  local tie_breaks = split(member)
  local result = score .. ' ' .. tie_breaks
  if not ranks[result] then
    local low, high = read('ZCOUNT', key, '(' .. score, '+inf'), index
    while low < high do
      local middle = floor((low + high) / 2)
      local other = split(read('ZREVRANGE', key, digits(middle), digits(middle))[1])
      if other == tie_breaks then high = middle else low = middle + 1 end
    end
    ranks[result] = low + 1
  end
  return ranks[result]
end

-- The user's place and index, if they are on the leaderboard.
local function find(user_id)
  local member = user_id
  if args.board == 'roi' then member = select(2, Leaderboards.place_of(user_id)) end
  local index = member and read('ZREVRANK', key, member)
  if not index then return nil, nil end
  local score = read('ZSCORE', key, member)
  return { rank = rank_at(index, member, score), user_id = user_id, score = tonumber(score) }, index
end

local function page_after(start)
  local places = {}
  local found = read('ZREVRANGE', key, digits(start), digits(start + args.limit - 1), 'WITHSCORES')
  for i = 1, #found / 2 do
    local member, score = found[2 * i - 1], found[2 * i]
    local tie_breaks, user_id = split(member)
    local rank = start + i
    if i == 1 then
      rank = rank_at(start, member, score)
    elseif score == found[2 * i - 2] and tie_breaks == split(found[2 * i - 3]) then
      rank = places[i - 1].rank
    end
    places[i] = { rank = rank, user_id = user_id, score = tonumber(score) }
  end
  return { after = start, places = places }
end

for i, user_id in ipairs(args.user_ids) do
  local own, index = find(user_id)
  local start = args.after
  if args.around and own then start = max(min(index - floor(args.limit / 2), total - args.limit), 0) end
  if not page_at[start] then
    page_at[start] = #pages
    pages[#pages + 1] = page_after(start)
  end
  readers[i] = { page = page_at[start], own = own }
end
return { total = total, pages = pages, readers = readers }
