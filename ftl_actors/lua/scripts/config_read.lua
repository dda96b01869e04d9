-- Read the settings and flags in force. Changes nothing.
--
-- Returns  the version, and the JSON
-- Refuses  unavailable

League.check_ready()
local found = read('HMGET', 'state', 'config_version', 'config')
return { tonumber(found[1]), found[2] }
