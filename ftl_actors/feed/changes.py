"""Splitting what one report changed into single pieces of news, and saying when each happened."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from msgspec.structs import replace

from ftl_actors.feed.report import Incident
from ftl_actors.feed.snapshot import Happening, Line, MatchSnapshot, Moment

#: A penalty is as good as known when it is awarded, which is about this long before it is taken.
PENALTY_SECONDS = 180
#: A save that is counted within this many minutes of a missed penalty is taken to be of it.
PENALTY_COUNTED_MINUTES = 3


class Timing(NamedTuple):
    #: The feed's clock, and the earliest that the real match can have been there.
    played: float
    played_at: float
    #: If the feed had fallen silent before this report, the earliest that it can have missed.
    gap_from: float | None

    def happened_at(self, event: Incident | None) -> float | None:
        """None where the usual lag is the better guess.

        An event's minute is only a minute. While the feed's clock is still in it, the event is on
        time as far as anyone can tell. After that it is overdue, and dates from the minute's start.
        """
        if event is None:
            return self.gap_from
        minutes_ago = self.played - (event.played - 0.5)
        at = self.played_at - minutes_ago * 60 if minutes_ago > 1 else self.gap_from
        if event.kind in ("penalty_goal", "penalty_missed"):
            return (self.played_at if at is None else at) - PENALTY_SECONDS
        return at


def one_by_one(
    priced: MatchSnapshot,
    stands: MatchSnapshot,
    told: Sequence[tuple[Incident, Moment]],
    earlier: MatchSnapshot,
    timing: Timing,
) -> Iterator[MatchSnapshot]:
    """The steps from `priced` to `stands`. `told` includes what was settled `earlier`.

    One event is one step, with all the players that it touches. What is taken back comes last.
    """
    events: dict[tuple[str, Happening], list[Incident]] = defaultdict(list)
    for event, moment in told:
        if moment.count or timing.played - event.played < PENALTY_COUNTED_MINUTES:
            events[moment.player_id, moment.what].append(event)

    def cause(player_id: str, what: Happening, number: int) -> Incident | None:
        listed = events[player_id, what]
        if what == "sub_on" or what == "sub_off":
            return listed[0] if listed else None
        if what in ("save", "shot_on_target"):
            return listed[-1] if listed else None
        number += earlier.line(player_id).counts.get(what, 0)
        return listed[number] if number < len(listed) else None

    news: dict[Incident | None, list[tuple[str, Happening, int]]] = defaultdict(list)
    taken_back = []
    for player_id, line in stands.lines.items():
        was = priced.line(player_id)
        had = {str(what): count for what, count in was.counts.items()}
        goals = range(had.get("goal", 0), line.counts.get("goal", 0))
        for what, more in line.changes_since(was):
            if more < 0:
                taken_back.append((player_id, what, more))
            for n in range(more):
                if what == "shot_on_target" and n < len(goals):
                    source = cause(player_id, "goal", goals[n])
                else:
                    source = cause(player_id, what, had.get(what, 0) + n)
                news[source].append((player_id, what, 1))

    steps = [(timing.happened_at(source), source, changes) for source, changes in news.items()]
    steps.sort(key=lambda step: (step[0] is None, step[0] or 0))
    if taken_back:
        steps.append((None, None, taken_back))
    lines = priced.lines
    for happened_at, source, changes in steps:
        lines = dict(lines)
        for player_id, what, more in changes:
            changed = lines.get(player_id, Line())
            if what != "sub_on" and what != "sub_off":
                changed = changed.counting(what, more)
            if what in ("sub_on", "sub_off", "red_card"):
                changed = replace(changed, crossings=stands.line(player_id).crossings)
            lines[player_id] = changed
        minute = source.minute if source else stands.minute
        yield replace(stands, lines=lines, minute=minute, happened_at=happened_at)
