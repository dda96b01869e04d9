--- include revisions
-- Say that a revision has paid all that it owed.
--
-- Arguments  match, whole, as Postgres has it; number; after, the last user who was paid
-- Refuses    unavailable, not_found, conflict

League.check_ready()
local match, revision = Matches.get(args.match.id), Revisions.find(args.match.id, args.number)
if not revision then return true end
if revision.corrected_to ~= args.after then refuse('unavailable', { message = 'Redis has lost some corrections' }) end
Matches.check_version(match, args.match.version)

revision.is_done, match.revised, match.progress = true, revision.number, args.match.progress
Revisions.save(revision)
Matches.save(match)
return true
