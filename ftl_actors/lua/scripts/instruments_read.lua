--- include instruments
-- Read instruments. Changes nothing.
--
-- Arguments  ids; or else first and last, a range of places in the order of listing
-- Returns    those that exist
-- Refuses    unavailable

League.check_ready()
local found = {}
for _, id in ipairs(args.ids or read('ZRANGE', 'instrument_idx', args.first, args.last)) do
  found[#found + 1] = Instruments.find(id)
end
return found
