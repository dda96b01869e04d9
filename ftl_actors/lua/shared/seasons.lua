--- include journal
-- Seasons. Between two of them the state has `between_seasons`: no order is taken, no trigger is
-- armed and no match starts, while the worker closes every account.
--
--   season        the latest, as records.Season has it, without its marks
--   season:marks  between seasons, by instrument: all that priced it when the season ended

local Seasons = {}

function Seasons.store(season)
  write('UNLINK', 'season:marks')
  for _, mark in ipairs(season.marks or {}) do write_member('HSET', 'season:marks', mark.id, pack(mark)) end
  write('SET', 'season', pack({
    id = season.id, name = season.name, starting_balance = season.starting_balance,
    started_at = season.started_at, version = season.version,
  }))
  if season.started_at then write('HDEL', 'state', 'between_seasons') else write('HSET', 'state', 'between_seasons', 1) end
end

function Seasons.note(season)
  season.version = season.version + 1
  Journal.note('seasons', season)
end
