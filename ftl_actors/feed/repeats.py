"""What a vendor lists twice counts once."""

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeVar

from msgspec.structs import replace

from ftl_actors.feed import tallies
from ftl_actors.feed.clock import OVER
from ftl_actors.feed.report import GOALS, FeedEvent, Report, scoring_team
from ftl_actors.feed.snapshot import OPPONENT, Player, Team

if TYPE_CHECKING:
    from ftl_actors.feed.belief import Belief, Patience

T = TypeVar("T")

#: A second copy of an event may be this many minutes from the first.
LIKE_MINUTES = 1
#: A score that rises within this many minutes of a goal's listing is taken to rise for that goal.
FRESH_MINUTES = 2


def once_each(
    items: Iterable[T], name: Callable[[T], Hashable], rank: Callable[[T], Any]
) -> list[T]:
    """Of the items that share a name, the first with the highest rank."""
    copies: dict[Hashable, list[T]] = defaultdict(list)
    for item in items:
        copies[name(item)].append(item)
    return [max(each, key=rank) for each in copies.values()]


def progress(report: Report) -> tuple[float, bool, int]:
    """Ranks two reports of one fixture, so that the later one is the greater."""
    return report.played or 0, report.phase in OVER, len(report.events or ())


def without_repeats(
    belief: "Belief", report: Report, players: Sequence[Player], now: float, patience: "Patience"
) -> Report:
    """The report with each event once. Like goals stay two if the statistics or score have two."""
    events, by_id = report.events or (), {player.id: player for player in players}
    if not (repeats := _repeats(events, by_id)):
        return report
    firsts = [event for place, event in enumerate(events) if place not in repeats]
    listed = Counter(_credit(goal, by_id) for goal in belief.standing(firsts) if goal.kind in GOALS)
    counted = _counted(belief, report, players)
    score = report.score or {team: tally.count for team, tally in belief.score.items()}
    for place in sorted(repeats):
        if (goal := events[place]).kind not in GOALS:
            continue
        scorer, is_own, team = credit = _credit(goal, by_id)
        explained = sum(n for (*_, side), n in (listed | counted).items() if side == team)
        believed = tallies.merged(scorer, belief.events).get("own_goal" if is_own else "goal", 0)
        # The score names no player, so a later rise may be a team-mate's goal, not yet listed.
        score_means_it = (
            believed > listed[credit]
            or scorer not in by_id
            or goal.played >= belief.clock.played - FRESH_MINUTES
            or _has_waited(belief, report, team, now, patience)
        )
        has_room = team is not None and score.get(team, 0) > explained
        if counted[credit] > listed[credit] or (has_room and score_means_it):
            listed[credit] += 1
            repeats.remove(place)
    return replace(report, events=[e for place, e in enumerate(events) if place not in repeats])


def _repeats(events: Sequence[FeedEvent], players: Mapping[str, Player]) -> set[int]:
    """The places of the events that are like another. The copy that names most players stays."""
    named = [frozenset({e.player_id, e.other_id} & players.keys()) for e in events]
    kept: dict[Hashable, list[int]] = defaultdict(list)
    repeats = set()
    for place in sorted(range(len(events)), key=lambda place: -len(named[place])):
        event = events[place]
        subjects: list[Hashable]
        if event.kind == "substitution":
            # Its two players come either way round, and a copy may lack one of them.
            subjects = [named[place], *(frozenset({player}) for player in named[place])]
        elif event.kind in GOALS:
            subjects = [_credit(event, players)]
        else:
            subjects = [(event.player_id, event.kind)]
        is_pair = event.kind == "substitution" and len(named[place]) == 2
        gaps = (abs(events[other].played - event.played) for other in kept[subjects[0]])
        if any(is_pair or gap <= LIKE_MINUTES for gap in gaps):
            repeats.add(place)
        else:
            for subject in subjects:
                kept[subject].append(place)
    return repeats


#: A goal's scorer, whether it is an own goal, and the team that it counts for.
_Credit = tuple[str, bool, Team | None]


def _credit(goal: FeedEvent, players: Mapping[str, Player]) -> _Credit:
    return goal.player_id, goal.kind == "own_goal", scoring_team(goal, players)


def _counted(belief: "Belief", report: Report, players: Sequence[Player]) -> Counter[_Credit]:
    """The goals that the statistics have."""
    counted: Counter[_Credit] = Counter()
    for player in players:
        shown = (report.statistics or {}).get(player.id)
        his = tallies.merged(player.id, belief.statistics) if shown is None else shown
        counted[player.id, False, player.team] = his.get("goal", 0)
        counted[player.id, True, OPPONENT[player.team]] = his.get("own_goal", 0)
    return counted


def _has_waited(
    belief: "Belief", report: Report, team: Team | None, now: float, patience: "Patience"
) -> bool:
    """Whether no other scorer has come for as long as the score, or the match, can wait."""
    ended_for = belief.clock.still_for(now) if belief.clock.phase == report.phase else 0
    # Where there are statistics, they will name the scorer in time.
    since = belief.disputed_since.get(team, now) if team and not belief.statistics else now
    return now - since >= patience.score or (report.phase in OVER and ended_for >= patience.ending)
