--- include instruments
-- Matches.
--
--   matches       every match's id, by when it was made
--   matches:open  those that are scheduled, live or settling
--   feeds         when each live match was last fed; 0 if it has been halted

local Matches = {}

function Matches.get(id)
  return record('match:' .. id) or refuse('not_found', { message = 'There is no such match.' })
end

function Matches.store(match)
  local is_over = match.state == 'settled' or match.state == 'cancelled'
  write('SET', 'match:' .. match.id, cmsgpack.pack(match))
  write('ZADD', 'matches', match.created_at, match.id)
  write(is_over and 'SREM' or 'SADD', 'matches:open', match.id)
  if match.state == 'live' then write('HSETNX', 'feeds', match.id, 0) else write('HDEL', 'feeds', match.id) end
end

function Matches.save(match)
  match.version = match.version + 1
  Matches.store(match)
  Journal.note('matches', match)
end

function Matches.refuse_state(match)
  refuse('conflict', { message = 'The match is ' .. match.state .. '.', state = match.state })
end

-- A player is in one match at a time, from kick-off until he has been settled.
function Matches.bind_players(match)
  for _, id in ipairs(match.instrument_ids) do
    local instrument = Instruments.get(id)
    if not instrument.match_id then
      Instruments.edit(instrument).match_id = match.id
      Instruments.save(instrument)
    elseif instrument.match_id ~= match.id then
      refuse('players_busy', { instrumentId = id, matchId = instrument.match_id })
    end
  end
end
