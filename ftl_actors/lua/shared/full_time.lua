--- include accounts
-- One batch of a step of full time. Arguments: instrument_id, match_id.

local FullTime = {}

-- Nil once the instrument is done for this match, so that no step can pay twice.
function FullTime.instrument()
  League.check_ready()
  local instrument = Instruments.get(args.instrument_id)
  return instrument.settle_price and instrument.match_id == args.match_id and instrument or nil
end

-- Call `step` for some members of the instrument's `set`, each of which it must take out of it.
function FullTime.batch(set, step)
  local name = set .. ':' .. args.instrument_id
  if not FullTime.instrument() then return { left = 0, behind = false } end
  Accounts.in_batch(read('SRANDMEMBER', name, BATCH_BUDGET), step)
  return { left = read('SCARD', name), behind = not Journal.has_room_for_batch() }
end
