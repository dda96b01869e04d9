"""The tournament: boards, groups, XP, achievements, notifications and referrals."""
