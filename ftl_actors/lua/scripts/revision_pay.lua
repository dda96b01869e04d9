--- include overdue revisions
-- Pay a batch of the corrections that a revision owes. Accounts come in the order of their ids, and
-- the revision keeps the last one's in the same commit, so nobody is paid twice or left out.
--
-- Arguments  match_id, number; after, the last user whom the caller knows to be paid
--            dues: each a user's id and their corrections, as lua/revisions.py has them
-- Returns    done, how many of dues it got through; behind, whether more must wait for Postgres
-- Refuses    unavailable, wallet_missing

League.check_ready()
local revision = Revisions.find(args.match_id, args.number)
if not revision or revision.corrected_to ~= args.after then
  refuse('unavailable', { message = 'Redis has not got that far with the corrections, or is past it' })
end

local news_of = {}
for _, news in ipairs(revision.news) do news_of[news.instrument_id] = news end

local done, spent = 0, 0
while done < #args.dues and spent < CROWD_BUDGET and Journal.has_room_for_batch() do
  done = done + 1
  local user_id, corrections = args.dues[done][1], {}
  local account, head = Overdue.settle(Accounts.get(user_id)), League.head
  for i, due in ipairs(args.dues[done][2]) do
    local news = news_of[due[1]]
    corrections[i] = {
      instrument_id = due[1], ref = due[2], direction = due[3], lots = due[4], profit = due[5], result = due[6],
      staked = due[7], match_id = args.match_id, price = not revision.is_void and news.move, event = news.event,
    }
  end
  Corrections.post(account, corrections)
  Accounts.save(account)
  revision.corrected_to, spent = user_id, spent + 0.5 + (League.head - head) / 4
end
if done > 0 then Revisions.save(revision) end
return { done = done, behind = not Journal.has_room_for_batch() }
