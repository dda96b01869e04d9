--- include matches
-- Schedule a match, unless one with its id is known.
--
-- Arguments  match
-- Returns    the match
-- Refuses    unavailable, not_found

League.check_ready()
local match = record('match:' .. args.match.id)
if match then
  Journal.await_head()
  return match
end

Journal.check_room()
match = args.match
for _, id in ipairs(match.instrument_ids) do Instruments.get(id) end
match.state, match.created_at = 'scheduled', NOW
Matches.save(match)
return match
