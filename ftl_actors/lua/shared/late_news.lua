--- include corrections
-- Late news. When news moves a price, every fill in that player since the event happened is
-- corrected by the move, so nobody gains or loses by what had already happened.
--
-- The news ends a past moment, as `news`: a list of { instrument_id, move, since, event }, where
-- the event is a records.LateNews with its `parts`. An account is corrected after that moment's
-- triggers and before the next one's, by the sweep or when it is next touched. Its wallet's
-- `corrected_for` sees that this happens once.
--
-- News of a finished match moves a player's base price. All that is held in him was bought after
-- the event, so it is `since` 0, and needs no record of fills.
--
--   correcting  how far the sweep has got with the oldest moment's news: `item`, and `place`

local LateNews = {}

-- The account's positions and holding in the instrument. Each has its `fills` from before the news,
-- as time and lots bought, and its result if it has ended.
local function exposures(account, news, ended)
  local list, by_ref, id = {}, {}, news.instrument_id
  local function add(ref, number, at, lots)
    if not by_ref[ref] then
      by_ref[ref] = { instrument_id = id, ref = ref ~= '' and ref or nil, fills = {} }
      by_ref[ref].holding = ref == '' and Shares.holding(account, id)
      list[#list + 1] = by_ref[ref]
    end
    if number < ended then table.insert(by_ref[ref].fills, { at, lots }) end
    return by_ref[ref]
  end
  local book, is_of_holders = account.book_of[id], news.since == 0
  if is_of_holders and (not book or book.instrument.settle_price) then return list end
  if is_of_holders and book.holding then add('', 0, 0, book.holding.shares * Shares.LOTS) end
  for _, fill in ipairs(is_of_holders and {} or Fills.of(id, account.wallet.user_id)) do
    local exposure = add(fill.ref, fill.number, fill.at, fill.lots)
    exposure.result, exposure.staked = fill.result, fill.staked
    if fill.opened_lots ~= 0 then
      add(fill.ref, fill.opened_number, fill.opened_at, fill.opened_lots).direction = fill.opened_lots > 0 and 'long' or 'short'
    end
  end
  for _, position in ipairs(Accounts.positions(account, { book })) do
    local lots = SIGN[position.direction] * (is_of_holders and position.lots or position.opened_lots)
    local exposure = add(position.id, position.number, position.opened_at, lots)
    exposure.position, exposure.direction = position, position.direction
  end
  return list
end

local function bought_since(exposure, since)
  local lots = 0
  for _, fill in ipairs(exposure.fills) do lots = lots + (fill[1] >= since and fill[2] or 0) end
  return lots
end

-- The lots that it bought since then and still holds.
local function still_held(exposure, since)
  local position, holding = exposure.position, exposure.holding
  local held = position and SIGN[position.direction] * position.lots or holding and holding.shares * Shares.LOTS or 0
  return min(max(bought_since(exposure, since), min(held, 0)), max(held, 0))
end

local function add_corrections(corrections, account, news, ended)
  for _, exposure in ipairs(exposures(account, news, ended)) do
    local gained, unrealized, opening_move = 0, 0, 0
    for _, part in ipairs(news.event.parts) do
      local since, move = part[1], part[2]
      local held = still_held(exposure, since)
      gained, unrealized = gained + bought_since(exposure, since) * move, unrealized + held * move
      if held ~= 0 then opening_move = opening_move + move end
    end
    exposure.profit = floor(-gained / PIP_LOTS_PER_CENT)
    if exposure.profit ~= 0 then
      exposure.match_id, exposure.number = Instruments.get(news.instrument_id).match_id, ended
      exposure.price, exposure.lots, exposure.event = news.move, bought_since(exposure, news.since), news.event
      exposure.carried = unrealized ~= 0 and floor(-unrealized / PIP_LOTS_PER_CENT)
      if exposure.position and opening_move ~= 0 then Positions.move_stops(exposure.position, opening_move) end
      corrections[#corrections + 1] = exposure
    end
  end
end

-- Correct an account for the news that ended the moment at `place`. The script is left at the next.
function LateNews.correct(account, place)
  local moment, wallet, corrections = Market.past()[place], account.wallet, {}
  if not moment.news or wallet.corrected_for >= moment.ended then return end
  Market.go_to(place + 1)
  for _, news in ipairs(moment.news) do
    if wallet.changed_at >= news.since then add_corrections(corrections, account, news, moment.ended) end
  end
  -- Even with nothing to correct, or shares that the order in hand buys would pass for older ones.
  wallet.corrected_for = moment.ended
  if #corrections == 0 then return end
  Corrections.post(account, corrections)
  for _, c in ipairs(corrections) do
    if c.result then
      Fills.record(Instruments.get(c.instrument_id), wallet.user_id, c.ref or '', League.head, NOW, 0, c.result, c.staked)
    end
  end
  Accounts.save(account)
end

-- Like `Fills.users_since`, for those who hold it now. A place is a set's number and a cursor in it.
local function holders(instrument_id, place, limit)
  local set, cursor = (place or '1 0'):match('(%d) (%d+)')
  local page = read('SSCAN', Accounts.SETS[tonumber(set)] .. instrument_id, cursor, 'COUNT', limit)
  return page[2], page[1] ~= '0' and set .. ' ' .. page[1] or set == '1' and '2 0' or nil
end

-- Correct about `limit` of the fills that the oldest moment's news concerns. Returns how many it
-- went through, and whether that was the last of them.
function LateNews.correct_batch(limit)
  local news = Market.past()[1].news
  if not news then return 0, true end
  local progress = read('HMGET', 'correcting', 'item', 'place')
  local item, user_ids, place = tonumber(progress[1]) or 1, nil, progress[2] or nil
  local id, since = news[item].instrument_id, news[item].since
  if since == 0 then
    user_ids, place = holders(id, place, limit)
  else
    user_ids, place = Fills.users_since(id, since, tonumber(place), limit)
  end
  for _, user_id in ipairs(user_ids) do LateNews.correct(Accounts.get(user_id), 1) end
  write('DEL', 'correcting')
  if place then
    write('HSET', 'correcting', 'item', item, 'place', place)
  elseif item < #news then
    write('HSET', 'correcting', 'item', item + 1)
  end
  return #user_ids, not place and item == #news
end
