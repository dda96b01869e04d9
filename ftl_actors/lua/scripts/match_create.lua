--- include matches
-- Schedule a match, unless one with its id is known.
--
-- Arguments  match
-- Returns    the match
-- Refuses    unavailable, not_found

League.check_ready()
local match = Matches.find(args.match.id)
if match then
  Journal.await_head()
  return match
end

Journal.check_room()
Matches.schedule(args.match)
return args.match
