--- include instruments
-- A book is all that one account has in one instrument: positions, shares and entry orders.
--
-- It is stored as its positions (oldest first, all of one size), then any holding and entry orders
-- as msgpack, then a summary. Positions stay packed in `rows`, and one becomes a table only when it
-- is needed. So an order costs little more in an account with a hundred of them.

local Books = {}

-- Pips x hundredths of a lot / 2,000 = cents, since a lot is 5 shares. Margin is a tenth of that.
local PIP_LOTS_PER_CENT, LEVERAGE = 2000, 10

local POSITION, SUMMARY, NONE = '<dddddc36ddddddddddd', '<dddddd', -1
local POSITION_SIZE, SUMMARY_SIZE = 164, 48
local SERIAL_AT, ID_AT = 32, 40

function Books.margin(open_price, lots)
  return ceil(open_price * lots / (PIP_LOTS_PER_CENT * LEVERAGE))
end

-- `long` and `short` are lots, and `below` and `above` are its guards. Its `profit` is kept for as
-- long as neither the book nor the mark that it was `valued_at` changes.
function Books.unpack(instrument_id, packed)
  local summary_at = #packed - SUMMARY_SIZE + 1
  local count, long, short, margin, below, above = struct.unpack(SUMMARY, packed, summary_at)
  local instrument = Instruments.get(instrument_id)
  local book = {
    instrument = instrument, rows = packed, count = count, long = long, short = short, margin = margin,
    below = below, above = above, valued_at = false, profit = 0,
  }
  if summary_at > count * POSITION_SIZE + 1 then
    book.holding, book.orders = cmsgpack.unpack(packed:sub(count * POSITION_SIZE + 1, summary_at - 1))
  end
  if instrument.payout then
    -- Nothing is added to an unpaid book, so any one of its rows tells its age.
    local number = count > 0 and Books.serial(book, 1) or book.holding and book.holding.version or book.orders[1].serial
    book.instrument = Instruments.as_of(instrument, number)
  end
  return book
end

function Books.new(instrument)
  return {
    instrument = instrument, rows = '', count = 0, long = 0, short = 0, margin = 0, below = -huge, above = huge,
    valued_at = false, profit = 0,
  }
end

function Books.is_empty(book)
  return book.count == 0 and not book.holding and not book.orders
end

function Books.pack(book)
  local others = (book.holding or book.orders) and pack(book.holding, book.orders) or ''
  return book.rows:sub(1, book.count * POSITION_SIZE) .. others
    .. struct.pack(SUMMARY, book.count, book.long, book.short, book.margin, book.below, book.above)
end

-- The position at `place`, as records.Position has it.
function Books.position(book, place, user_id)
  local lots, open_price, stop_loss, take_profit, serial, id, opened_lots, opened_at, trailing_stop, best_price,
    peak_since, realized, version, number, corrected, carried, opened_base =
    struct.unpack(POSITION, book.rows, (place - 1) * POSITION_SIZE + 1)
  local position = {
    id = id, user_id = user_id, instrument_id = book.instrument.id, serial = serial,
    direction = lots > 0 and 'long' or 'short', lots = lots > 0 and lots or -lots, opened_lots = opened_lots,
    open_price = open_price, opened_at = opened_at, realized = realized, version = version, number = number,
    corrected = corrected, carried = carried, opened_base = opened_base, stop_loss = stop_loss ~= NONE and stop_loss or nil,
    take_profit = take_profit ~= NONE and take_profit or nil,
  }
  if trailing_stop ~= NONE then
    position.trailing_stop, position.best_price = trailing_stop, best_price
    position.peak_since = peak_since ~= NONE and peak_since or nil
  end
  return position
end

local function packed_position(p)
  return struct.pack(POSITION, p.direction == 'long' and p.lots or -p.lots, p.open_price, p.stop_loss or NONE,
    p.take_profit or NONE, p.serial, p.id, p.opened_lots, p.opened_at, p.trailing_stop or NONE,
    p.best_price or NONE, p.peak_since or NONE, p.realized, p.version, p.number, p.corrected, p.carried,
    p.opened_base)
end

-- A position's lots (below zero for a short), open price, stop loss and take profit, without the rest.
function Books.terms_of(book, place)
  local lots, open_price, stop_loss, take_profit = struct.unpack('<dddd', book.rows, (place - 1) * POSITION_SIZE + 1)
  return lots, open_price, stop_loss ~= NONE and stop_loss, take_profit ~= NONE and take_profit
end

function Books.serial(book, place)
  return (struct.unpack('<d', book.rows, (place - 1) * POSITION_SIZE + 1 + SERIAL_AT))
end

function Books.place_of_serial(book, serial)
  for place = 1, book.count do
    if Books.serial(book, place) == serial then return place end
  end
end

function Books.place_of_id(book, id)
  local at = #id == 36 and book.rows:find(id, 1, true)
  local place = at and (at - 1 - ID_AT) / POSITION_SIZE + 1
  return place and place % 1 == 0 and place <= book.count and place or nil
end

local function add_to_summary(book, lots, open_price, sign)
  local side = 'long'
  if lots < 0 then side, lots = 'short', -lots end
  book[side], book.count = book[side] + sign * lots, book.count + sign
  book.margin = book.margin + sign * Books.margin(open_price, lots)
end

-- Put a position at `place`, which is one past the last for a new one. One with no lots is taken out.
function Books.put(book, place, position)
  local rows = book.rows
  local before = place > 1 and rows:sub(1, (place - 1) * POSITION_SIZE) or ''
  local after = place < book.count and rows:sub(place * POSITION_SIZE + 1, book.count * POSITION_SIZE) or ''
  if place <= book.count then
    local lots, open_price = Books.terms_of(book, place)
    add_to_summary(book, lots, open_price, -1)
  end
  if position.lots > 0 then
    add_to_summary(book, position.direction == 'long' and position.lots or -position.lots, position.open_price, 1)
    before = before .. packed_position(position)
  end
  book.rows, book.valued_at = before .. after, false
end

-- Take every position out at once.
function Books.clear(book)
  book.rows, book.count, book.long, book.short, book.margin, book.valued_at = '', 0, 0, 0, 0, false
  book.below, book.above = -huge, huge
end

-- The profit of all its positions, were longs sold at `sell` and shorts bought at `buy`.
-- Each is rounded down by itself.
function Books.profit(book, sell, buy)
  local rows, read_numbers, sum = book.rows, struct.unpack, 0
  for at = 1, book.count * POSITION_SIZE, POSITION_SIZE do
    local lots, open_price = read_numbers('<dd', rows, at)
    local cents = ((lots > 0 and sell or buy) - open_price) * lots / PIP_LOTS_PER_CENT
    sum = sum + (cents - cents % 1)
  end
  return sum
end
