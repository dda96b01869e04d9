--- include wallets
-- Put a batch of the rows that the dirty sets name in the journal.
--
--   dirty:instruments, dirty:wallets  rows with a change that matters only in its latest value
--
-- Arguments  receipt, the last entry committed
-- Returns    intact, whether this Redis holds that entry; and more, whether rows are left
-- Refuses    unavailable

if not Journal.holds(args.receipt) then return { intact = false, more = false } end
League.check_lease()

local BATCH = 500
local READERS = {
  instruments = function(id) return Instruments.row(Instruments.get(id)) end,
  wallets = function(id)
    local wallet = Wallets.find(id)
    return wallet and Wallets.row(wallet)
  end,
}

local more = false
for kind, reader in pairs(READERS) do
  local ids = read('SRANDMEMBER', 'dirty:' .. kind, BATCH)
  for _, id in ipairs(ids) do
    local row = reader(id)
    if row then Journal.note(kind, row) end
  end
  if #ids > 0 then write('SREM', 'dirty:' .. kind, unpack(ids)) end
  more = more or #ids == BATCH
end
return { intact = true, more = more }
