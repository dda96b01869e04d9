--- include ticks
-- Put on record every price that has moved since the last sample.
--
-- Returns  whether any had

League.check_ready()
Journal.check_room()
local has_moved = Ticks.sample('synthetic', {})
if has_moved then Journal.commit() end
return has_moved
