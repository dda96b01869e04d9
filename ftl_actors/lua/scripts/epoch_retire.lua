--- include journal
-- Stop a game whose keys are of version 1, so that what Postgres lacks can be read from them.
--
-- Arguments  lease; receipt, the last entry that Postgres has
-- Returns    whether this Redis holds such a game, and that entry
-- Refuses    unavailable

local is_version_1 = League.status == 'ready' or League.status == 'retired'
if not is_version_1 or League.epoch ~= args.receipt.epoch then return false end
if Journal.token_of(args.receipt.entry) ~= args.receipt.token then return false end
if args.lease < League.lease then League.check_lease() end
write('HSET', 'state', 'status', 'retired', 'lease', digits(args.lease))
return true
