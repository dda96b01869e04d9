--- include journal
-- Announce what Postgres has committed, if this Redis holds that very entry.
--
-- Arguments  receipt, the last entry committed; news, the message for every process
-- Returns    whether it does
-- Refuses    unavailable

if not Journal.holds(args.receipt) then return false end
League.check_lease()

-- Entries are kept for a while after their commit, so that a late reply can still learn its fate.
local KEPT = 5000
local entry = args.receipt.entry
write('HSET', 'state', 'committed', digits(entry), 'committed_token', args.receipt.token)
write('XTRIM', 'journal', 'MINID', '~', digits(max(entry - KEPT, 0)))
write('SPUBLISH', 'portfolio', args.news)
return true
