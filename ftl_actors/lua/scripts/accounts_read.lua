--- include overdue
-- Read a batch of accounts, with the instruments that value them, at one moment.
--
-- Arguments  user_ids; instrument_id, one more to read; paying, to pay first what full time owes them
-- Returns    accounts (those that are loaded), instruments, terms, committed_seqs,
--            and done, how many of user_ids it got through
-- Refuses    unavailable, not_found

League.check_ready()
local accounts, committed_seqs, wanted, done, spent = {}, {}, {}, 0, 0
if args.instrument_id then wanted[args.instrument_id] = true end

for _, user_id in ipairs(args.user_ids) do
  if spent >= BATCH_BUDGET then break end
  done = done + 1
  local account = Accounts.find(user_id)
  if account then
    spent = spent + Accounts.weight(account)
    if args.paying and Journal.has_room() then Overdue.pay_out(account) end
    for _, book in ipairs(account.books) do wanted[book.instrument.id] = true end
    local wallet = account.wallet
    local is_committed = wallet.changed_entry <= League.committed
    if not is_committed then Journal.await_head() end
    table.insert(accounts, Accounts.export(account))
    table.insert(committed_seqs, is_committed and wallet.seq or wallet.committed_seq)
  end
end

local instruments = {}
for id in pairs(wanted) do table.insert(instruments, Instruments.get(id)) end
return { accounts = accounts, instruments = instruments, terms = terms, committed_seqs = committed_seqs, done = done }
