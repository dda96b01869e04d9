--- include overdue
-- Suspend, reinstate or approve an account, or move it to another district's boards.
--
-- Arguments  user_id; suspended, approved, district_id
-- Refuses    unavailable, wallet_missing

League.check_ready()
Journal.check_room()
local account = Overdue.settle(Accounts.get(args.user_id))

if args.suspended ~= nil then account.wallet.suspended = args.suspended end
if args.approved then account.wallet.unapproved = false end
account.wallet.district_id = args.district_id or account.wallet.district_id
Accounts.save(account)
return true
