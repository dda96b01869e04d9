"""A match in which nobody counts tackles and the like is priced on its goals and cards.

Everyone would otherwise sink for want of them, and betting against every player would always pay.
"""

from msgspec.structs import replace

from ftl_actors.feed.report import TOLD_BY_EVENTS
from ftl_actors.feed.snapshot import Line
from ftl_actors.lua import matches
from ftl_actors.match import learning, news, pricer
from ftl_actors.match.incidents import deeds
from ftl_actors.match.news import Drift, News
from ftl_actors.match.pricer import Update
from ftl_actors.match.progress import Progress, with_progress
from ftl_actors.process import game_time
from ftl_actors.records import Match
from ftl_actors.store.postgres import Postgres
from ftl_actors.store.redis import FencedRedis

#: A match with no such action by this minute is taken to have nobody who counts them.
QUIET_MINUTES = 10


def expects_too_much(progress: Progress, played: float) -> bool:
    if played < QUIET_MINUTES or set(progress.actions) <= set(TOLD_BY_EVENTS):
        return False
    for line in progress.as_fed.lines.values():
        # A goal is a shot too.
        shots = line.counts.get("shot_on_target", 0) - line.counts.get("goal", 0)
        if shots > 0 or line.counts.keys() - {*TOLD_BY_EVENTS, "shot_on_target"}:
            return False
    return True


async def lower(redis: FencedRedis, postgres: Postgres, match: Match, progress: Progress) -> Match:
    """Refuses with `conflict` if the match changed meanwhile."""
    actions = tuple(each for each in progress.actions if each in TOLD_BY_EVENTS)
    uncounted = tuple(each for each in progress.actions if each not in actions)
    after, pricing = replace(progress, actions=actions, uncounted=uncounted), progress.pricing
    ratings = await learning.rate(postgres, after, after.entrants, pricing.points)
    after = replace(after, pricing=replace(pricing, ratings=ratings, actions=actions))
    after, _, steps = give_back(progress, after, round(game_time.now() * 1000))
    return (await matches.save(redis, with_progress(match, after), steps=steps)).value


def give_back(before: Progress, after: Progress, at: int) -> Update:
    """The drift so far is given back as late news, so that nobody gains by seeing this coming."""
    actions, uncounted = after.actions, after.uncounted
    # The goals' shots go first, each from its own time.
    lines = {
        id: Line({what: n for what, n in line.counts.items() if what in actions}, line.crossings)
        for id, line in before.priced.lines.items()
    }
    without = replace(before, priced=replace(before.priced, lines=lines))
    shots = news.changes_of({deed: -1 for deed in deeds(before.ruled) if deed.what in uncounted})
    clock = Drift.at(before, before.priced)
    moves = news.between(before, without, at, clock, shots).moves
    is_late = before.lag_seconds > 0 or before.vendor == "hand"
    moves += news.between(without, after, at, clock, [], is_late=is_late).moves
    return pricer.step(after, News([], moves))
