--- include journal
-- Give a receipt for all that has happened so far. Changes nothing.
--
-- Returns  the number of the last entry, and the house's balance after it
-- Refuses  unavailable

League.check_ready()
Journal.await_head()
return { League.head, League.house }
