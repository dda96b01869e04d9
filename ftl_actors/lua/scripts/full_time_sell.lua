--- include full_time shares
-- Sell a batch of holdings at the final live base.
--
-- Returns  left, behind

return FullTime.batch('shareholders', function(user_id)
  local account, instrument = Accounts.get(user_id), Instruments.get(args.instrument_id)
  Shares.sell(account, Shares.price(instrument, 'SELL', account.holdings[instrument.id].shares), 'auto_exit_ft')
  return account
end)
