"""Achievements. Each is earned once, when one counter reaches a goal."""

from typing import NamedTuple

from ftl_actors.community import counters
from ftl_actors.community.counters import CounterName
from ftl_actors.records import Row
from ftl_actors.store.postgres import Queries
from ftl_actors.trading.views import View


class Achievement(NamedTuple):
    id: str
    name: str
    description: str
    counter: CounterName
    goal: int
    xp: int


CATALOGUE = (
    Achievement("first_trade", "Kick-off", "Make your first trade.", "trades", 1, 25),
    Achievement("regular", "Box to box", "Make 25 trades.", "full_trades", 25, 100),
    Achievement("shareholder", "Part owner", "Buy shares in a player.", "share_buys", 1, 25),
    Achievement("first_win", "Off the mark", "End a trade in profit.", "wins", 1, 50),
    Achievement("hat_trick", "Hat-trick", "End 3 trades in profit.", "wins", 3, 75),
    Achievement("golden_boot", "Golden boot", "End 50 trades in profit.", "wins", 50, 500),
    Achievement("short_win", "Counter-attack", "Win by going short.", "short_wins", 1, 50),
    Achievement("big_win", "Screamer", "Gain half your stake or more.", "big_wins", 1, 150),
    Achievement("take_profit", "Clinical finish", "Reach a take profit.", "take_profits", 1, 50),
    Achievement("stop_loss", "Safe hands", "Be closed out by a stop loss.", "stop_losses", 1, 25),
    Achievement("full_time", "Full ninety", "Hold a trade to full time.", "payouts", 1, 50),
    Achievement("referral", "Talent scout", "Earn a referral bonus.", "referrals", 1, 100),
)
BY_ID = {achievement.id: achievement for achievement in CATALOGUE}
_BY_COUNTER = {
    counter: [one for one in CATALOGUE if one.counter == counter] for counter in counters.COUNTERS
}

AWARD = """
    INSERT INTO achievements SELECT * FROM json_populate_recordset(NULL::achievements, {json})
    ON CONFLICT DO NOTHING"""


class Award(Row):
    user_id: str
    achievement_id: str
    at: int


class AchievementView(View, kw_only=True):
    id: str
    name: str
    description: str
    xp: int
    goal: int
    progress: int
    earned: bool
    earned_at: int | None


class Achievements(View, kw_only=True):
    achievements: list[AchievementView]


def reached(counter: CounterName, before: int, after: int) -> list[Achievement]:
    return [one for one in _BY_COUNTER[counter] if before < one.goal <= after]


async def read(postgres: Queries, user_id: str) -> Achievements:
    """All of them, with how near the user is to each."""
    awards = await postgres.rows(Award, "SELECT * FROM achievements WHERE user_id = $1", user_id)
    earned_at = {award.achievement_id: award.at for award in awards}
    done = await counters.read(postgres, user_id)
    return Achievements(
        achievements=[
            AchievementView(
                id=one.id,
                name=one.name,
                description=one.description,
                xp=one.xp,
                goal=one.goal,
                progress=min(done[one.counter], one.goal),
                earned=done[one.counter] >= one.goal,
                earned_at=earned_at.get(one.id),
            )
            for one in CATALOGUE
        ]
    )
