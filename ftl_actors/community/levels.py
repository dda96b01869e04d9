"""XP and levels. Both are worked out from the counters, so they cannot drift from them."""

from math import isqrt

from ftl_actors.community import achievements, counters
from ftl_actors.community.counters import CounterName, Counts
from ftl_actors.store.postgres import Queries
from ftl_actors.trading.views import View

XP_EACH: dict[CounterName, int] = {"full_trades": 10, "wins": 25, "referrals": 100}
#: Each level takes this much more XP than the one before.
LEVEL_STEP_XP = 100


class Level(View, kw_only=True):
    xp: int
    level: int
    #: The XP at which this level began, and at which the next does.
    level_xp: int
    next_level_xp: int


def xp_for(done: Counts) -> int:
    # A referral waits for a bet that was held through play, so that only football brings a level.
    done = {**done, "referrals": min(done["referrals"], done["full_trades"])}
    rewards = sum(one.xp for one in achievements.CATALOGUE if done[one.counter] >= one.goal)
    if done["trades"] and not done["full_trades"]:
        # A first trade counts, however small.
        rewards += XP_EACH["full_trades"]
    return rewards + sum(xp * done[counter] for counter, xp in XP_EACH.items())


def xp_to_reach(level: int) -> int:
    return LEVEL_STEP_XP * level * (level - 1) // 2


def level_at(xp: int) -> Level:
    level = (1 + isqrt(1 + 8 * (xp // LEVEL_STEP_XP))) // 2
    return Level(
        xp=xp, level=level, level_xp=xp_to_reach(level), next_level_xp=xp_to_reach(level + 1)
    )


async def read_level(postgres: Queries, user_id: str) -> Level:
    return level_at(xp_for(await counters.read(postgres, user_id)))
