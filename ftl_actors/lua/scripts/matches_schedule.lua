--- include matches
-- Schedule matches, and move the kick-offs of others: all or nothing.
--
-- Arguments  matches: one whose id is known is left as it is
--            moves: match_id, due_at
-- Returns    true
-- Refuses    unavailable, not_found, conflict

League.check_ready()
Journal.check_room()

for _, match in ipairs(args.matches) do
  if not record('match:' .. match.id) then Matches.schedule(match) end
end
for _, move in ipairs(args.moves) do
  local match = Matches.get(move.match_id)
  if match.state ~= 'scheduled' then Matches.refuse_state(match) end
  match.due_at = move.due_at
  Matches.save(match)
end
Journal.await_head()
return true
