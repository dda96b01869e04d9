--- include sweep
-- Put on record every price that has moved since the last sample, and find any sweep that has stalled.
--
-- Returns  the instruments that have triggers to carry out
-- Refuses  unavailable

League.check_ready()
if Journal.has_room() then Ticks.sample('synthetic', {}) end
if not League.between_seasons then Hold.release() end
return Sweep.run(nil)
