--- include revisions requests repricing
-- Put a match right after its whistle, unless it has changed since the caller read it. Its record
-- and its players' base prices change now. The worker then pays the corrections that it owes.
--
-- Arguments  match and events, as for match_save; revision; prices, its changed rows of match_prices
--            followers: the revision's news of those who have not played since, by their ids
--            user_id, request_id and fingerprint, if this is a request that can be repeated
-- Returns    the match
-- Refuses    unavailable, not_found, conflict, idempotency_conflict

League.check_ready()
local match = Matches.get(args.match.id)
if args.request_id and Requests.replay() then return match end
if match.state ~= 'settling' and match.state ~= 'settled' then Matches.refuse_state(match) end
Matches.check_version(match, args.match.version)
if match.outcome == 'void' then refuse('conflict', { message = 'The match is void.', state = 'void' }) end
if League.between_seasons or (match.settled_at or huge) <= record('season').started_at then
  refuse('conflict', { message = 'The season of this match has ended, so its results are final.' })
end
Journal.check_room()

local moves = {}
for _, news in ipairs(args.followers) do
  local instrument = Instruments.get(news.instrument_id)
  local later = instrument.match_id or instrument.payout and instrument.payout.match_id
  if not later or later == match.id or Matches.get(later).state == 'scheduled' then
    local price = instrument.live_base + news.move
    moves[#moves + 1] = { instrument_id = instrument.id, price = price, news = news.event, since = 0 }
  end
end

Matches.record(match, args.match, args.events)
for _, price in ipairs(args.prices) do Journal.note('match_prices', price) end
Revisions.add(match, args.revision)
Matches.save(match)
if args.request_id then
  Journal.take_number()
  Requests.keep({ version = match.version })
end
Repricing.apply({ { source = 'admin', moves = moves } })
return match
