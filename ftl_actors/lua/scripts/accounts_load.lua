--- include positions entries shares
-- Load accounts from Postgres, with their triggers and rankings. One that Redis has is left alone.
--
-- Arguments  accounts; lease, during a reload
-- Returns    how many were new

if args.lease then League.count_batch() else League.check_ready() end

local count = 0
for _, account in ipairs(args.accounts) do
  local wallet, holdings = account.wallet, account.holdings
  if read('EXISTS', 'wallet:' .. wallet.user_id) == 0 then
    account.guarded, account.marks, account.holdings = {}, {}, {}
    for _, position in ipairs(account.positions) do
      Positions.store(position)
      Positions.index(position)
    end
    for _, holding in ipairs(holdings) do
      account.holdings[holding.instrument_id] = holding
      Shares.index(holding)
    end
    for _, order in ipairs(account.orders) do Entries.index(order) end
    Accounts.index(account, Margin.value(account))
    wallet.committed_seq = wallet.seq
    Wallets.store(wallet)
    count = count + 1
  end
end
return count
