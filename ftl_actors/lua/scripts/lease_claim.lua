--- include journal
-- Copy a new lease's number to Redis, which fences off the worker that held the last.
--
-- Arguments  lease; receipt, the last entry that Postgres has
-- Returns    whether this Redis holds that entry, and so can carry on without a reload
-- Refuses    unavailable

if not Journal.holds(args.receipt) then return false end
if args.lease < League.lease then League.check_lease() end
write('HSET', 'state', 'lease', digits(args.lease))
return true
