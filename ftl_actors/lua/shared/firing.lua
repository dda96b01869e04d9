--- include entries
-- What each kind of trigger does when its turn comes. One whose position or order has ended by
-- then does nothing. A stop needs only its own book of the account; the others need all of it.

local Firing = {}

-- Closing a book's last position within its guards costs no more than they allowed for, and frees
-- margin. So the account is no nearer to a warning, and its other books need not even be read.
local function is_harmless(account, book)
  return book.count == 1 and not account.wallet.warned and not Guards.are_crossed(book)
end

local function stop_of(kind)
  return function(account, instrument, serial)
    local position = Positions.of_trigger(account, instrument.id, serial)
    if not position then return end
    if Hold.delays(position, Market.mark(instrument), kind) then return Hold.set_aside(instrument, position) end
    local harmless = is_harmless(account, account.book_of[instrument.id])
    Positions.stop_out(account, position, kind)
    if harmless and account.wallet.balance >= 0 then
      account.is_saved = true
    else
      Accounts.save(Accounts.get(position.user_id))
    end
  end
end

Firing.loss, Firing.profit = stop_of('loss'), stop_of('profit')

function Firing.entry(account, instrument, serial)
  local order = Entries.find(account, 'serial', serial)
  if not order then return end
  if not Market.is_open(instrument) then return Entries.arm(instrument, order) end
  Entries.fill(account, order)
  Accounts.save(account)
end

function Firing.washout(account, instrument, serial)
  local book = account.book_of[instrument.id]
  if not book or book.count == 0 or Books.serial(book, 1) ~= serial then return end
  local value = Margin.value(account)
  if value.washed_out or value.low ~= account.wallet.warned then
    Positions.wash_out(account)
    value = Accounts.save(account)
  end
  Guards.reset(account, value, 1)
end
