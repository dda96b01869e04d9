"""A finished match's last report, as a recording."""

import random
from collections import Counter
from collections.abc import Iterator
from itertools import islice

from msgspec.structs import replace

from ftl_actors.feed.belief import Belief, Patience, believe
from ftl_actors.feed.recording import MAX_MOMENTS, Goal, Period, Recording, check_size, in_order
from ftl_actors.feed.repeats import without_repeats
from ftl_actors.feed.report import GOALS, Report, implied, scoring_team
from ftl_actors.feed.snapshot import LineUps, MatchSnapshot, Moment

_AT_ONCE = Patience(score=0, ending=0)


def concluded(last: Report, named: LineUps) -> tuple[Belief, MatchSnapshot]:
    """How a match stands by one report alone."""
    belief, stands = believe(Belief(), MatchSnapshot(), last, named.players, 0, _AT_ONCE)
    assert stands, "a first report is never ignored"
    return belief, replace(stands, listed=())


def as_recording(
    vendor: str, fixture_id: int, named: LineUps, periods: list[Period], last: Report
) -> Recording:
    check_size(named)
    players = {player.id: player for player in named.players}
    belief, final = concluded(last, named)
    periods = [*_up_to(periods, final.played)]
    events = belief.standing(without_repeats(belief, last, named.players, 0, _AT_ONCE).events or ())
    scored = [event for event in events if event.kind in GOALS]
    goals = [Goal(goal.played, team) for goal in scored if (team := scoring_team(goal, players))]
    for team, score in (last.score or {}).items():
        goals += [Goal(final.played, team)] * (score - sum(goal.team == team for goal in goals))
    moments = []
    for _, moment in implied(events, players):
        if moment.what == "goal":
            moments.append(Moment(moment.played, moment.player_id, "shot_on_target"))
        if moment.count:
            moments.append(moment)
    moments += [*islice(_spread(final, moments, random.Random(fixture_id)), MAX_MOMENTS + 1)]
    check_size(named, moments)
    return Recording(
        vendor=vendor,
        fixture_id=str(fixture_id),
        line_ups=named,
        periods=periods,
        goals=goals,
        moments=in_order(moments, periods),
    )


def _up_to(periods: list[Period], played: float) -> Iterator[Period]:
    """The periods without the minutes that the end claims and that were not played."""
    for period in periods:
        if left := max(round(played, 6), 0):
            is_whole = round(period.minutes, 6) <= left
            yield period if is_whole else Period(period.counts_from, left)
        played -= period.minutes


def _spread(final: MatchSnapshot, told: list[Moment], chance: random.Random) -> Iterator[Moment]:
    """Times for the counts that no event tells of, within each player's time on the pitch."""
    timed = Counter((moment.player_id, moment.what) for moment in told)
    for player, line in final.lines.items():
        on = line.crossings[0] if line.crossings else 0
        off = line.crossings[1] if len(line.crossings) > 1 else final.played
        for action, count in sorted(line.counts.items()):
            for _ in range(count - timed[player, action]):
                yield Moment(chance.uniform(on, off), player, action)
