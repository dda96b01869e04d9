--- include wallets
-- Read a batch of the rows that the dirty sets name. Each set is renamed first, so that later
-- changes mark a fresh one. A renamed set is dropped only as its rows are committed, so whatever
-- a crash or a failed flush leaves behind is simply taken again.
--
-- Arguments  receipt, the last entry committed; done, the members committed since the last call
-- Returns    intact: whether this Redis holds that entry. If so: rows, taken (their members), head
--            (the rows are as of this entry), more, and unswept (instruments with work left)

if not Journal.holds(args.receipt) then return { intact = false } end
League.check_lease()

local BATCH = 200
local READERS = {
  instruments = function(id) return record('instrument:' .. id) end,
  positions = function(id) return record('position:' .. id) end,
  wallets = Wallets.find,
}

local rows, taken, more = {}, {}, false
for kind, reader in pairs(READERS) do
  local renamed, done = 'dirty:' .. kind .. ':flushing', args.done[kind] or {}
  if #done > 0 then read('SREM', renamed, unpack(done)) end
  if read('EXISTS', renamed) == 0 and read('EXISTS', 'dirty:' .. kind) == 1 then
    read('RENAME', 'dirty:' .. kind, PREFIX .. renamed)
  end
  rows[kind], taken[kind] = {}, read('SRANDMEMBER', renamed, BATCH)
  for _, id in ipairs(taken[kind]) do rows[kind][#rows[kind] + 1] = reader(id) end
  more = more or #taken[kind] == BATCH
end

-- With an entry of their own, a Redis that goes back to before these rows is found out. Otherwise
-- Postgres would have higher versions than Redis, and would pass over their next changes.
if #taken.instruments + #taken.positions + #taken.wallets > 0 then Journal.commit() end

return {
  intact = true, rows = rows, taken = taken, more = more, head = Journal.head_receipt(),
  unswept = read('SMEMBERS', 'unswept'),
}
