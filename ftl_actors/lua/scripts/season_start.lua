--- include seasons
-- Open the coming season for trading, once every account has been settled.
--
-- Arguments  season_id
-- Refuses    unavailable

League.check_ready()
local season = record('season')
if not League.between_seasons or season.id ~= args.season_id then return false end

season.started_at = NOW
Seasons.note(season)
Seasons.store(season)
return true
