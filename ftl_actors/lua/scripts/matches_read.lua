--- include matches
-- Read matches. Changes nothing.
--
-- Arguments  id; or ids; or open, for those in matches:open; or first and last, places from the newest
-- Returns    those that exist. One that is over has its instrument_ids only if it is read by `id`
-- Refuses    unavailable

League.check_ready()
if args.id then return { Matches.find(args.id) } end
local ids = args.ids or args.open and read('SMEMBERS', 'matches:open')
  or read('ZREVRANGE', 'matches', args.first, args.last)
local found = {}
for _, id in ipairs(ids) do found[#found + 1] = record('match:' .. id) end
return found
