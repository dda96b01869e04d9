--- include positions delay
-- Entry orders: limit and stop orders that wait to open a position.

local Entries = {}

function Entries.arm(instrument, order)
  Triggers.arm(instrument, Triggers.entry_set(order), order.trigger_price,
    Triggers.member(order.serial, 'entry', order.user_id))
end

function Entries.add(account, order)
  local book = Accounts.edit_book(account, order.instrument_id, order.serial)
  book.orders = book.orders or {}
  table.insert(book.orders, order)
  write_member('SADD', 'waiting:' .. book.instrument.key, order.user_id)
  Entries.arm(book.instrument, order)
end

-- The account's waiting order whose `field` has this value.
function Entries.find(account, field, value)
  for _, order in ipairs(Accounts.orders(account)) do
    if order[field] == value then return order end
  end
end

-- Only an order that was filled has a `price` other than its trigger.
function Entries.post(account, order, type, price)
  Journal.note('orders', order)
  Wallets.post_about(account.wallet, Accounts.instrument(account, order.instrument_id), type, 0, {
    ref = order.id, direction = order.direction, price = price or order.trigger_price, lots = order.lots,
    reason = order.reason,
  })
end

function Entries.finish(account, order, status, reason, price)
  local book = Accounts.edit_book(account, order.instrument_id)
  for i, waiting in ipairs(book.orders) do
    if waiting == order then table.remove(book.orders, i) break end
  end
  if #book.orders == 0 then
    book.orders = nil
    write_member('SREM', 'waiting:' .. book.instrument.key, order.user_id)
  end
  Triggers.disarm(book.instrument, Triggers.entry_set(order),
    Triggers.member(order.serial, 'entry', order.user_id))
  order.status, order.reason, order.ended_at, order.version = status, reason, NOW, order.version + 1
  Entries.post(account, order, 'order_' .. status, price)
end

function Entries.is_reached(instrument, order)
  return (Market.mark(instrument).price - order.trigger_price) * Triggers.entry_set(order).sign >= 0
    and Market.is_open(instrument)
end

-- Open the position at the user's quote, or reject the order.
function Entries.fill(account, order)
  local instrument = Instruments.get(order.instrument_id)
  local price, value = Impact.opening_quote(account, instrument, order), Margin.value(account)
  value.free = value.free - Delay.money_held(order.user_id)
  local obstacle = account.wallet.suspended and 'forbidden' or Positions.obstacle(account, value, instrument, order, price)
  if obstacle then return Entries.finish(account, order, 'rejected', obstacle) end
  order.position_id = Positions.open(account, instrument, order, price).id
  Entries.finish(account, order, 'filled', nil, price)
end

-- Put all of a book's triggers back in their sets.
function Entries.rearm_book(account, book)
  for _, position in ipairs(Accounts.positions(account, { book })) do Positions.arm(book.instrument, position) end
  for _, order in ipairs(book.orders or {}) do Entries.arm(book.instrument, order) end
  if book.count > 0 then Guards.set(account, book, book.below, book.above) end
end
