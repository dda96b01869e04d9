--- include ticks
-- Put on record every price that has moved since the last sample.
--
-- Returns  the instruments that may have triggers to carry out
-- Refuses  unavailable

League.check_ready()
if Journal.has_room() then Ticks.sample('synthetic', {}) end
return read('SMEMBERS', 'unswept')
