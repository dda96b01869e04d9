--- include accounts
-- Read a batch of accounts, with the instruments that value them, at one moment. Changes nothing.
--
-- Arguments  user_ids; instrument_id, one more to read; with_orders
-- Returns    accounts (those that are loaded), instruments, terms, committed_seqs,
--            and done, how many of user_ids it got through

League.check_ready()
local accounts, committed_seqs, wanted, done, spent = {}, {}, {}, 0, 0
if args.instrument_id then wanted[args.instrument_id] = true end

for _, user_id in ipairs(args.user_ids) do
  if spent >= 3 * BATCH_BUDGET then break end
  done = done + 1
  local account = Accounts.find(user_id)
  if account then
    local wallet, exported = account.wallet, Accounts.export(account)
    if args.with_orders then exported.orders = records('order:', read('ZRANGE', 'orders:' .. user_id, 0, -1)) end
    for id in pairs(account.guarded) do wanted[id] = true end
    for id in pairs(account.holdings) do wanted[id] = true end
    local is_committed = wallet.changed_entry <= League.committed
    if not is_committed then Journal.await_head() end
    table.insert(accounts, exported)
    table.insert(committed_seqs, is_committed and wallet.seq or wallet.committed_seq)
    spent = spent + Accounts.weight(account)
  end
end

local instruments = {}
for id in pairs(wanted) do table.insert(instruments, Instruments.get(id)) end
return { accounts = accounts, instruments = instruments, terms = terms, committed_seqs = committed_seqs, done = done }
