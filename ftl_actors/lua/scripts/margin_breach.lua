--- include positions
-- Apply a breach that margin replay found, at the prices of its moment.
--
-- Arguments  user_id; entry, the journal entry of that moment
--            marks: live_base, k_mod, net_lots and settle_price, by each instrument held
-- Returns    whether anything was closed

League.check_ready()
Journal.check_room()
local account = Accounts.get(args.user_id)
if account.wallet.checked_entry >= args.entry then return false end

account.marks = args.marks
local held = #account.positions
for _, position in ipairs({ unpack(account.positions) }) do
  local mark = account.marks[position.instrument_id]
  local price, sign = Price.market(mark), position.direction == 'long' and 1 or -1
  if not mark.settle_price then
    if position.stop_loss and (price - position.stop_loss) * sign <= 0 then
      Positions.force_close(account, position, 'stop_loss')
    elseif position.take_profit and (price - position.take_profit) * sign >= 0 then
      Positions.force_close(account, position, 'take_profit')
    end
  end
end
Positions.wash_out(account)
if #account.positions == held then return false end

account.marks = {}
Accounts.save(account)
Journal.commit()
return true
