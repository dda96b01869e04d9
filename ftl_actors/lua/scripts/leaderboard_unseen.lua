-- Ranks shift between one page of a leaderboard and the next. So remember, for a minute, whom a
-- reader has been shown, and leave them off the later pages.
--
--   leaderboard:seen:<reader>  by a short hash of the user: the `after` of the page that had them
--
-- Arguments  reader, which names the user and the leaderboard; after; user_ids, of this page
-- Returns    those of user_ids who were on no earlier page
-- Refuses    never

local key, unseen = 'leaderboard:seen:' .. args.reader, {}
if args.after == 0 then write('DEL', key) end
for _, user_id in ipairs(args.user_ids) do
  local name = redis.sha1hex(user_id):sub(1, 12)
  if args.after == 0 or (tonumber(read('HGET', key, name)) or huge) >= args.after then
    unseen[#unseen + 1] = user_id
    write_member('HSET', key, name, digits(args.after))
  end
end
write('PEXPIRE', key, 60000)
return unseen
