-- Say what admins have gained in matches that they ran, which the ROI leaderboards leave out.
--
-- Arguments  gains, each a user's id and cents. They replace all earlier ones
-- Refuses    unavailable

League.check_ready()
for _, user_id in ipairs(read('HKEYS', 'leaderboard:withheld')) do write('SADD', 'leaderboard:stale', user_id) end
write('DEL', 'leaderboard:withheld')
for _, gain in ipairs(args.gains) do
  write('HSET', 'leaderboard:withheld', gain[1], digits(gain[2]))
  write('SADD', 'leaderboard:stale', gain[1])
end
return true
