--- include overdue
-- Find the accounts in a batch for which a breach could have been missed.
--
-- Arguments  user_ids; rearming, to make their guards safe under terms that have changed
-- Returns    done, how many of user_ids it got through; and unchecked, those that need margin replay.
--            It gets through none while there is a sweep to do, which may yet deal with them.
-- Refuses    unavailable

League.check_ready()
local unchecked, done, spent = {}, 0, 0
if read('EXISTS', 'unswept') == 1 then return { done = 0, unchecked = unchecked } end

for _, user_id in ipairs(args.user_ids) do
  if spent >= 2 * BATCH_BUDGET then break end
  local account = Accounts.find(user_id)
  if account then
    if args.rearming then Guards.keep_safe(account, Margin.value(account)) end
    if Ranges.could_have_missed(account, account.books) then unchecked[#unchecked + 1] = user_id end
    spent = spent + Accounts.weight(account)
  end
  done = done + 1
end
return { done = done, unchecked = unchecked }
