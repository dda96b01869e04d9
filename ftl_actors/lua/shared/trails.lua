--- include triggers
-- Trailing stops. A rising price is one write, however many trail it.
--
--   peaks:<instrument>  as records.Peaks has it
--
-- Trailing stops that have been lifted to the same price share it from then on, as a peak. Each
-- direction has a list of them, { number, price, number, price... }, from the oldest and best. A
-- position's best price is its own or that of the first peak from its `peak_since`, if that is better.
--
-- Each trailing stop waits in `trails:` between two prices, and is checked when either is reached.
-- Until then, no peak can have brought its level up to the price.

local Trails = {}

-- Past this many peaks, a trailing stop is lifted by itself.
local MOST_PEAKS = 2000

local peaks_of, changed_peaks = {}, {}

local function peaks(instrument_id)
  peaks_of[instrument_id] = peaks_of[instrument_id] or record('peaks:' .. instrument_id)
    or { instrument_id = instrument_id, long = {}, short = {} }
  return peaks_of[instrument_id]
end

-- The instrument carries each list's last price, so that the lists are read only to be changed.
function Trails.note_last_peaks(instrument, both)
  instrument.last_high, instrument.last_low = both.long[#both.long], both.short[#both.short]
  Instruments.store(instrument)
end

local function save_peaks(instrument, both)
  changed_peaks[both] = true
  Trails.note_last_peaks(instrument, both)
end

local function raise_peaks(instrument, direction, price)
  local both = peaks(instrument.id)
  local list = both[direction]
  local latest = list[#list - 1]
  while #list > 0 and (price - list[#list]) * SIGN[direction] >= 0 do
    list[#list], list[#list - 1] = nil, nil
  end
  list[#list + 1], list[#list + 2] = latest, price
  save_peaks(instrument, both)
end

-- Raise the peaks that the price has passed.
function Trails.follow(instrument)
  if not (instrument.last_high or instrument.last_low) then return end
  local price = Market.mark(instrument).price
  if price > (instrument.last_high or huge) then raise_peaks(instrument, 'long', price) end
  if price < (instrument.last_low or -huge) then raise_peaks(instrument, 'short', price) end
end

-- Bring a position's own best price up to its peak.
function Trails.update(position)
  if not position.peak_since then return position end
  local list, sign = peaks(position.instrument_id)[position.direction], SIGN[position.direction]
  for i = 1, #list, 2 do
    if list[i] >= position.peak_since then
      position.best_price = sign * max(sign * position.best_price, sign * list[i + 1])
      break
    end
  end
  return position
end

-- Have a position that is lifted to `price`, the present one, share it. Call `follow` first.
function Trails.share_peak(instrument, position, price)
  local both = peaks(instrument.id)
  local list = both[position.direction]
  if list[#list] ~= price then
    if #list >= 2 * MOST_PEAKS then return end
    list[#list + 1], list[#list + 2] = Journal.take_number(), price
    save_peaks(instrument, both)
  end
  position.peak_since = list[#list - 1]
end

-- How far the price is from a trailing stop's level. It has been reached at 0 or less.
function Trails.room(position, price)
  return position.trailing_stop - (position.best_price - price) * SIGN[position.direction]
end

function Trails.is_lifted_by(position, price)
  return (price - position.best_price) * SIGN[position.direction] > 0
end

-- One that shares a peak and is near it lets the peak rise by half its room before the next check.
function Trails.arm(instrument, position)
  local direction, sign = position.direction, SIGN[position.direction]
  local room = min(Trails.room(position, Market.mark(instrument).price), position.trailing_stop)
  local slack = position.peak_since and 2 * room > position.trailing_stop and floor(room / 2) or 0
  local member, best = Triggers.member(position.serial, 'loss', position.user_id), position.best_price
  Triggers.arm(instrument, TRAILS[LOSS_SIDE[direction]], best + sign * (slack - position.trailing_stop), member)
  Triggers.arm(instrument, TRAILS[GAIN_SIDE[direction]], best + sign * (slack + 1), member)
end

function Trails.disarm(instrument, position)
  local member = Triggers.member(position.serial, 'loss', position.user_id)
  Triggers.disarm(instrument, TRAILS.below, member)
  Triggers.disarm(instrument, TRAILS.above, member)
end

function Trails.clear(instrument)
  if not (instrument.last_high or instrument.last_low) then return end
  local both = peaks(instrument.id)
  both.long, both.short = {}, {}
  save_peaks(instrument, both)
end

-- Call after anything that may have brought an instrument's price and its triggers together.
-- While the sweep is at a past moment, it is left to follow the price when it gets here.
function Triggers.watch(instrument)
  if instrument.settle_price then return end
  if Market.past()[1] then return Instruments.wake(instrument) end
  Trails.follow(instrument)
  if instrument.has_due or Triggers.may_be_crossed(instrument) then Instruments.wake(instrument) end
end

table.insert(League.savers, function()
  for both in pairs(changed_peaks) do
    both.version = Journal.take_number()
    write('SET', 'peaks:' .. both.instrument_id, pack(both))
    Journal.note('peaks', both)
  end
  changed_peaks = {}
end)
