--- include journal
-- Say what became of a journal entry. Changes nothing.
--
-- Arguments  receipt
-- Returns    "committed", "pending" (or too old to tell), or "lost"
-- Refuses    never

local receipt = args.receipt
if Journal.holds(receipt) then return receipt.entry <= League.committed and 'committed' or 'pending' end
local is_trimmed = League.status == 'open' and League.epoch == receipt.epoch
  and receipt.entry < League.committed and not Journal.token_of(receipt.entry)
return is_trimmed and 'pending' or 'lost'
