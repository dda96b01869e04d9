--- include overdue
-- Apply a breach that margin replay found, at the prices of its moment.
--
-- Arguments  user_id; entry, the number of that moment
--            marks: live_base, net_lots and settle_price, by each instrument held
-- Returns    whether anything was closed
-- Refuses    unavailable, wallet_missing

League.check_ready()
Journal.check_room()
local account = Accounts.get(args.user_id)
Overdue.fire_triggers(account)
if account.wallet.checked_entry >= args.entry or League.between_seasons then return false end

local moment, head = { ended = args.entry + 1, marks = {} }, League.head
for id, mark in pairs(args.marks) do
  moment.marks[Accounts.instrument(account, id).key] = { mark.live_base, mark.net_lots, false, mark.settle_price }
end
Market.revisit(moment, function()
  for _, position in ipairs(Accounts.positions(account)) do
    local mark = Market.mark(Accounts.instrument(account, position.instrument_id))
    -- A trailing stop's past levels are not kept.
    local fixed = { direction = position.direction, stop_loss = position.stop_loss, take_profit = position.take_profit }
    local reached = not mark.settle_price and Positions.stop_reached(fixed, mark.price)
    -- The hold may have delayed it at that moment.
    if reached and not Hold.is_crowds_doing(position, mark, reached) then Positions.stop_out(account, position, reached) end
  end
  Positions.wash_out(account)
end)
if League.head == head then return false end

Wallets.mark_checked(account.wallet)
Accounts.save(account)
return true
