"""The tournament: leaderboards, groups, XP, achievements, notifications and referrals."""
