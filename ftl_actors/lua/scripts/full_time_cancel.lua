--- include full_time entries
-- Record a batch of the entry orders that the freeze cancelled.
--
-- Returns  left, behind

return FullTime.batch('waiting', function(order_id)
  local order = record('order:' .. order_id)
  local account = Accounts.get(order.user_id)
  Entries.finish(account, order, 'cancelled', 'full_time')
  return account
end)
