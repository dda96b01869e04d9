--- include positions shares gifts
-- Late news. When news moves a price, every fill in that player since the event happened is
-- corrected by the move, so nobody gains or loses by what had already happened.
--
-- The news ends a past moment, as `news`: a list of { instrument_id, move, since, event }. An account is
-- corrected after that moment's triggers and before the next one's, by the sweep or when it is next
-- touched. Its wallet's `corrected_for` sees that this happens once.
--
--   correcting  how far the sweep has got with the oldest moment's news: `item`, and `before`

local LateNews = {}

-- The account's positions and holding in the instrument, each with the lots that it bought between
-- the event and the news, and with its result if it has ended.
local function exposures(account, instrument_id, since, ended)
  local list, by_ref = {}, {}
  local function add(ref, number, at, lots)
    if not by_ref[ref] then
      by_ref[ref] = { ref = ref, lots = 0 }
      list[#list + 1] = by_ref[ref]
    end
    if number < ended and at >= since then by_ref[ref].lots = by_ref[ref].lots + lots end
    return by_ref[ref]
  end
  for _, fill in ipairs(Fills.of(instrument_id, account.wallet.user_id)) do
    local exposure = add(fill.ref, fill.number, fill.at, fill.lots)
    exposure.result, exposure.staked = fill.result, fill.staked
    if fill.opened_lots ~= 0 then
      add(fill.ref, fill.opened_number, fill.opened_at, fill.opened_lots).direction = fill.opened_lots > 0 and 'long' or 'short'
    end
  end
  for _, position in ipairs(Accounts.positions(account, { account.book_of[instrument_id] })) do
    local exposure = add(position.id, position.number, position.opened_at, SIGN[position.direction] * position.opened_lots)
    exposure.position, exposure.direction = position, position.direction
  end
  return list
end

-- Count a correction in the result of the position or holding. Returns that, if it has ended.
local function count_in_result(account, instrument, exposure, profit)
  local wallet, holding = account.wallet, exposure.ref == '' and Shares.holding(account, instrument.id)
  wallet.realized = wallet.realized + profit
  if exposure.position then
    exposure.position.corrected = exposure.position.corrected + profit
    Positions.save(account, exposure.position)
  elseif holding then
    holding.realized, holding.version = holding.realized + profit, League.head + 1
    Shares.put(account, holding)
    Journal.note('holdings', holding)
  elseif exposure.result then
    local result = exposure.result + profit
    wallet.wins = wallet.wins + (result > 0 and 1 or 0) - (exposure.result > 0 and 1 or 0)
    Fills.record(instrument, wallet.user_id, exposure.ref, League.head + 1, NOW, 0, result, exposure.staked)
    return result
  end
end

local function post_correction(account, news, ended, exposure, profit)
  local wallet, instrument = account.wallet, Instruments.get(news.instrument_id)
  local result = count_in_result(account, instrument, exposure, profit)
  -- What relief has already made up since the event is not paid again.
  local relieved = wallet.relief_at >= news.event.happened_at and min(max(profit, 0), wallet.relief) or 0
  wallet.relief = wallet.relief - relieved
  Wallets.post_about(wallet, instrument, 'late_news', profit - relieved, {
    ref = exposure.ref ~= '' and exposure.ref or nil, direction = exposure.direction, price = news.move,
    lots = exposure.lots, profit = profit, number = ended, result = result, staked = result and exposure.staked,
    event = news.event,
  })
  Gifts.count_correction(account, news.event.happened_at, profit, profit - relieved)
  -- Its name is needed for the notification.
  Instruments.save(instrument)
end

-- Correct an account for the news that ended the moment at `place`. The script is left at the next.
function LateNews.correct(account, place)
  local moment, wallet, head = Market.past()[place], account.wallet, League.head
  if not moment.news or wallet.corrected_for >= moment.ended then return end
  Market.go_to(place + 1)
  for _, news in ipairs(moment.news) do
    if wallet.changed_at >= news.since then
      for _, exposure in ipairs(exposures(account, news.instrument_id, news.since, moment.ended)) do
        local profit = floor(-exposure.lots * news.move / PIP_LOTS_PER_CENT)
        if profit ~= 0 then post_correction(account, news, moment.ended, exposure, profit) end
      end
    end
  end
  if League.head == head then return end
  wallet.corrected_for = moment.ended
  Accounts.save(account)
end

-- Correct up to `limit` of the fills that the oldest moment's news concerns. Returns how many it
-- went through, and whether that was the last of them.
function LateNews.correct_batch(limit)
  local news = Market.past()[1].news
  if not news then return 0, true end
  local progress = read('HMGET', 'correcting', 'item', 'before')
  local item = tonumber(progress[1]) or 1
  local user_ids, before = Fills.users_since(news[item].instrument_id, news[item].since, tonumber(progress[2]), limit)
  for _, user_id in ipairs(user_ids) do LateNews.correct(Accounts.get(user_id), 1) end
  write('DEL', 'correcting')
  if before > 0 then
    write('HSET', 'correcting', 'item', item, 'before', before)
  elseif item < #news then
    write('HSET', 'correcting', 'item', item + 1)
  end
  return #user_ids, before == 0 and item == #news
end
