--- include accounts
-- Mark a batch of accounts to the present prices on the PnL boards.
--
-- Arguments  user_ids
-- Returns    how many of user_ids it got through

League.check_ready()
local spent = 0
for i, user_id in ipairs(args.user_ids) do
  if spent >= 2 * BATCH_BUDGET then return i - 1 end
  local account = Accounts.find(user_id)
  if account then
    Rankings.update_pnl(account, Margin.value(account))
    spent = spent + Accounts.weight(account)
  end
end
return #args.user_ids
