-- Start a new epoch. Until `epoch_open`, every other script refuses with `unavailable`.
--
-- Arguments  lease; receipt, the new epoch and the last entry that Postgres has; house; config; terms
-- Refuses    unavailable

if (League.lease or 0) > args.lease then League.check_lease() end

local receipt = args.receipt
local entry = digits(receipt.entry)
write('DEL', 'state')
write('HSET', 'state', 'status', STORED_STATUS.loading, 'epoch', digits(receipt.epoch), 'lease', digits(args.lease),
  'head', entry, 'token', receipt.token, 'committed', entry, 'committed_token', receipt.token,
  'house', digits(args.house), 'config', args.config, 'config_version', entry)
write('SET', 'terms', pack(args.terms))
write('SPUBLISH', 'settings', entry)
return true
