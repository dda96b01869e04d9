--- include matches
-- Call off a match before kick-off. Nothing is settled.
--
-- Arguments  match_id
-- Returns    the match
-- Refuses    unavailable, not_found, conflict

League.check_ready()
local match = Matches.get(args.match_id)
if match.state == 'cancelled' then return match end
if match.state ~= 'scheduled' then Matches.refuse_state(match) end

Matches.release_players(match)
match.state = 'cancelled'
Matches.save(match)
return match
