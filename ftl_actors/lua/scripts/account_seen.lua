--- include wallets
-- These users' first sockets have opened, or their last have closed. An arrival asks for margin
-- replay, and a departure writes last_seen. A user whose wallet is not loaded is passed over.
--
-- Arguments  user_ids, arriving
-- Refuses    unavailable

League.check_ready()

if args.arriving then
  local is_invested = read('SMISMEMBER', 'invested', unpack(args.user_ids))
  local returned = {}
  for i, user_id in ipairs(args.user_ids) do
    if is_invested[i] == 1 then returned[#returned + 1] = user_id end
  end
  if #returned > 0 then write('SADD', 'unchecked', unpack(returned)) end
  return true
end

for _, user_id in ipairs(args.user_ids) do
  local wallet = Wallets.find(user_id)
  if wallet then
    wallet.last_seen = NOW
    Wallets.save_lazily(wallet)
  end
end
return true
