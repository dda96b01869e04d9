--- include full_time positions
-- Close a batch of positions at the snapshot price.
--
-- Returns  left, behind

return FullTime.batch('holders', function(user_id)
  local account, instrument = Accounts.get(user_id), Instruments.get(args.instrument_id)
  for _, position in ipairs({ unpack(account.positions) }) do
    if position.instrument_id == instrument.id then
      Positions.close(account, position, position.lots, instrument.settle_price, 'auto_exit_ft')
    end
  end
  return account
end)
