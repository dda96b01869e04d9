--- include matches triggers
-- Say that a live match's feed is good as of now, or halt it at once.
--
-- Arguments  match_id, fed
-- Returns    whether the match is live

League.check_ready()
if read('HEXISTS', 'feeds', args.match_id) == 0 then return false end

if args.fed and Instruments.feed_age(args.match_id) > terms.feed_stale_ms then
  -- Entry orders have been waiting for the halt to end.
  for _, id in ipairs(Matches.get(args.match_id).instrument_ids) do Triggers.stir(id) end
end
write('HSET', 'feeds', args.match_id, args.fed and digits(NOW) or 0)
return true
