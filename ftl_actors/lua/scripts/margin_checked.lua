--- include accounts
-- Record how far margin replay has walked for a batch of accounts, and set their triggers afresh.
--
-- Arguments  user_ids, entry, at
-- Returns    how many of user_ids it got through

League.check_ready()
local spent = 0
for i, user_id in ipairs(args.user_ids) do
  if spent >= BATCH_BUDGET then return i - 1 end
  local account = Accounts.get(user_id)
  local wallet = account.wallet
  if args.entry > wallet.checked_entry then
    wallet.checked_entry, wallet.checked_at = args.entry, args.at
    Wallets.save_lazily(wallet)
  end
  for _, position in ipairs(account.positions) do
    if not Instruments.get(position.instrument_id).settle_price then Triggers.arm_stops(position) end
  end
  Triggers.arm_guards(account, Margin.value(account))
  spent = spent + Accounts.weight(account)
end
return #args.user_ids
