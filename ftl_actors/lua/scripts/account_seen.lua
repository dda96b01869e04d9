--- include wallets
-- A user's first socket has opened, or their last has closed.
--
-- Arguments  user_id, arriving

League.check_ready()
local wallet = Wallets.find(args.user_id)
if not wallet then return false end

if args.arriving then
  if read('SISMEMBER', 'leveraged', args.user_id) == 1 then write('SADD', 'returned', args.user_id) end
else
  wallet.last_seen = NOW
  Wallets.save_lazily(wallet)
  write('SET', 'last_seen:' .. args.user_id, digits(NOW), 'EX', 24 * 3600)
end
return true
