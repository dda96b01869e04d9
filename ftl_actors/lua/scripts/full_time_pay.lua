--- include overdue matches
-- Pay a batch of the accounts that had anything in a match's players at the whistle. Each is paid
-- for all that full time owes it. When none is left, the match is settled.
--
-- Arguments  match_id
-- Returns    is_done; unchecked, the users whose margin must be replayed first; behind
-- Refuses    unavailable, not_found, wallet_missing

League.check_ready()
local unchecked, spent = {}, 0

-- Returns whether the set was empty.
local function pay_some(set, instrument)
  local key = set .. Instruments.at_whistle(instrument).key
  local user_ids = read('SRANDMEMBER', key, CROWD_BUDGET / 2)
  for _, user_id in ipairs(user_ids) do
    if spent >= CROWD_BUDGET or not Journal.has_room_for_batch() then break end
    local account, head = Accounts.get(user_id), League.head
    -- Should the set name an account that has nothing here, it would otherwise never be emptied.
    if not Accounts.instrument(account, instrument.id).settle_price then write_member('SREM', key, user_id) end
    if not Overdue.pay_out(account) then unchecked[#unchecked + 1] = user_id end
    spent = spent + 0.5 + (League.head - head) / 4
  end
  return #user_ids == 0
end

local match = Matches.get(args.match_id)
if match.state ~= 'settling' then return { is_done = true, unchecked = unchecked, behind = false } end
-- The players' next match learns from this one by way of Postgres, so they are not freed before it knows.
if Instruments.get(match.unsettled_ids[1]).payout.number > League.committed then
  return { is_done = false, unchecked = unchecked, behind = true }
end

local left, is_paid = #match.unsettled_ids, true
while is_paid and match.unsettled_ids[1] do
  local instrument = Instruments.get(match.unsettled_ids[1])
  for _, set in ipairs(Accounts.SETS) do is_paid = is_paid and pay_some(set, instrument) end
  if is_paid then
    write('DEL', 'range:' .. Instruments.at_whistle(instrument).key)
    instrument.payout = nil
    Instruments.save(instrument)
    table.remove(match.unsettled_ids, 1)
  end
end
if is_paid then match.state, match.settled_at = 'settled', NOW end
if #match.unsettled_ids < left then Matches.save(match) end
return { is_done = is_paid, unchecked = unchecked, behind = not Journal.has_room_for_batch() }
