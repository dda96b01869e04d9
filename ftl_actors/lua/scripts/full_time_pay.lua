--- include overdue
-- Pay a batch of the accounts that have anything in an instrument at full time. Each is paid for
-- all that full time owes it, in this instrument and in any other.
--
-- Arguments  instrument_id
-- Returns    is_done; unchecked, the users whose margin must be replayed first; behind
-- Refuses    unavailable, not_found, wallet_missing

League.check_ready()
local unchecked, spent, is_done = {}, 0, true
if not Instruments.get(args.instrument_id).settle_price then return { is_done = true, unchecked = {}, behind = false } end

for _, set in ipairs({ 'holders:', 'shareholders:', 'waiting:' }) do
  for _, user_id in ipairs(read('SRANDMEMBER', set .. args.instrument_id, BATCH_BUDGET)) do
    is_done = false
    if spent >= BATCH_BUDGET or not Journal.has_room_for_batch() then break end
    local account, head = Accounts.get(user_id), League.head
    if not Overdue.pay_out(account) then unchecked[#unchecked + 1] = user_id end
    -- Should the set name an account that has nothing here, it would otherwise never be emptied.
    if not account.book_of[args.instrument_id] then write('SREM', set .. args.instrument_id, user_id) end
    spent = spent + 0.5 + (League.head - head) / 3
  end
end
return { is_done = is_done, unchecked = unchecked, behind = not Journal.has_room_for_batch() }
