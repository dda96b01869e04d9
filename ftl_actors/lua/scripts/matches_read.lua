-- Read matches. Changes nothing.
--
-- Arguments  ids; or open, for those in matches:open; or first and last, places from the newest
-- Returns    those that exist
-- Refuses    unavailable

League.check_ready()
local ids = args.ids or args.open and read('SMEMBERS', 'matches:open')
  or read('ZREVRANGE', 'matches', args.first, args.last)
local found = {}
for _, id in ipairs(ids) do found[#found + 1] = record('match:' .. id) end
return found
