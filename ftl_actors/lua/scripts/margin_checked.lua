--- include overdue
-- Record how far margin replay has walked for a batch of accounts, and set their triggers afresh.
--
-- Arguments  user_ids, entry, at
-- Returns    how many of user_ids it got through
-- Refuses    unavailable, wallet_missing

League.check_ready()
local spent = 0
for i, user_id in ipairs(args.user_ids) do
  if spent >= BATCH_BUDGET then return i - 1 end
  local account = Accounts.get(user_id)
  local wallet = account.wallet
  Overdue.fire_triggers(account)
  if args.entry > wallet.checked_entry then
    wallet.checked_entry, wallet.checked_at = args.entry, args.at
    Wallets.save_lazily(wallet)
  end
  Guards.keep_safe(account, Margin.value(account))
  for _, book in ipairs(account.books) do
    Entries.rearm_book(account, book)
    Triggers.watch(book.instrument)
  end
  spent = spent + 3 * Accounts.weight(account)
end
return #args.user_ids
