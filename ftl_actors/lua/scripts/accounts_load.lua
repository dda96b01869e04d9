--- include entries shares
-- Load accounts from Postgres, with their triggers. One that Redis has is left alone.
--
-- Arguments  accounts; reloading
-- Returns    how many were new
-- Refuses    unavailable

if args.reloading then League.count_batch() else League.check_ready() end

local count = 0
for _, stored in ipairs(args.accounts) do
  local wallet = stored.wallet
  if read('EXISTS', 'account:' .. wallet.user_id) == 0 then
    wallet.committed_seq = wallet.seq
    local account = Accounts.add(wallet)
    -- Its guards must hold from the first moment that the sweep has yet to test it at.
    local place = 1
    while Market.past()[place] and Market.past()[place].ended <= wallet.checked_entry do place = place + 1 end
    Market.go_to(place)
    for _, position in ipairs(stored.positions) do
      Positions.put(account, position, true)
      Positions.arm(Accounts.instrument(account, position.instrument_id), Trails.update(position))
    end
    for _, holding in ipairs(stored.holdings) do Shares.put(account, holding) end
    for _, order in ipairs(stored.orders) do Entries.add(account, order) end
    Guards.keep_safe(account, Margin.value(account))
    for _, book in ipairs(account.books) do Triggers.watch(book.instrument) end
    count = count + 1
  end
end
return count
