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
if not is_trimmed then return 'lost' end
local kept = read('XRANGE', 'tokens', digits(receipt.entry), digits(receipt.entry))[1]
if not kept then return 'pending' end
return kept[2][2] == receipt.token and 'committed' or 'lost'
