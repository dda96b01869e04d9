"""Giving ids to what a feed tells. This is the only place that asks which goal a feed means.

A feed has running counts, and perhaps a list of events with their minutes. An incident keeps its
id when one report takes it from a player and gives it to another of the same team. What a later
report brings is a new incident, unless the feed's own minute says that it is an old one.
"""

from collections.abc import Callable, Iterator, Sequence

from msgspec.structs import replace

from ftl_actors.feed.snapshot import Happening, Line, Listed, MatchSnapshot, Part, Team
from ftl_actors.match.incidents import (
    CARDS,
    GOALS,
    SUBSTITUTIONS,
    Incident,
    next_id,
    scoring_team,
)
from ftl_actors.match.progress import Progress

#: A vendor that changes an event may move it by this many minutes, and an admin who has added one
#: may be this far out. A part of a goal may be counted this long after it.
NEAR_MINUTES = 3
#: One team hardly ever scores twice within this many.
SAME_MINUTES = 1
_MAIN = (*GOALS, *CARDS)
#: These are always part of an incident. A shot is so only if it was a goal.
_WITH_A_GOAL: tuple[Happening, ...] = ("assist", "goal_conceded")


def heard(progress: Progress, snapshot: MatchSnapshot, happened_at: int) -> list[Incident]:
    """The feed's incidents, once it shows this snapshot. What it does not date is `happened_at`."""
    before = progress.as_fed
    changed = {
        id: (before.line(id), line)
        for id, line in snapshot.lines.items()
        if line is not before.lines.get(id) and line != before.line(id)
    }
    if not changed:
        return progress.incidents
    more = snapshot.counts_since(before)
    reading = _Reading(progress, snapshot, happened_at)
    for part in sorted((-more).elements(), key=lambda part: part.what not in _MAIN):
        reading.take_back(part)
    crossings = [each for id, lines in changed.items() for each in reading.crossings(id, *lines)]
    for part in sorted(more.elements(), key=lambda part: part.what not in _MAIN):
        if part.what in _MAIN:
            reading.add_main(part)
        elif part.what in _WITH_A_GOAL or part.what == "shot_on_target":
            reading.add_to_goal(part)
    reading.hand_on_ids()
    reading.gather_strays()
    for part, played in sorted(crossings, key=lambda each: each[0].what):
        reading.add_substitution(part, played)
    return reading.result()


class _Reading:
    """One report's changes. An incident that it empties is struck off, unless it fills it again."""

    def __init__(self, progress: Progress, snapshot: MatchSnapshot, happened_at: int) -> None:
        self._progress, self._snapshot, self._happened_at = progress, snapshot, happened_at
        self._teams = {each.player_id: each.team for each in progress.entrants}
        self._before = {each.id: each for each in progress.incidents}
        self._changed: dict[str, Incident] = {}
        #: Those that have lost what they were called, and those that have been given it.
        self._vacant: list[Incident] = []
        self._named: list[str] = []

    def result(self) -> list[Incident]:
        if not self._changed:
            return self._progress.incidents
        return [
            each if each.parts else replace(self._before[id], struck_off=True)
            for id, each in (self._before | self._changed).items()
        ]

    def take_back(self, part: Part) -> None:
        having = [each for each in self._standing() if part in each.parts]
        vacant = {each.id for each in self._vacant}
        if chosen := [each for each in having if each.id in vacant and part.what not in _MAIN]:
            self._remove(chosen[0], part)
        elif len(having) > self._count(part):
            doubted = max(reversed(having), key=lambda each: self._doubt(each, part, len(having)))
            self._remove(doubted, part)

    def add_main(self, part: Part) -> None:
        event = self._event_of(part)
        found = self._vacancy(part, event.played if event else None) or self._comeback(part, event)
        incident = found or self._new(event)
        if not found and (stray := self._stray_of(part, incident.played)):
            at = min(stray.happened_at, incident.happened_at)
            incident = replace(incident, id=stray.id, parts=stray.parts, happened_at=at)
        line = self._snapshot.line(part.player_id)
        if part.what == "red_card" and not found and line.crossings and not line.on_pitch:
            is_substituted = self._has(Part(part.player_id, "sub_off"), line.crossings[-1])
            incident = incident if is_substituted else replace(incident, played=line.crossings[-1])
        self._changed[incident.id] = replace(incident, parts=(part, *incident.parts))
        self._named.append(incident.id)

    def add_to_goal(self, part: Part) -> None:
        event = self._event_of(part)
        played = event.played if event else self._snapshot.played
        if not self._join(part, played, self._named) and part.what != "shot_on_target":
            incident = self._new(event)
            self._changed[incident.id] = replace(incident, parts=(part,))

    def hand_on_ids(self) -> None:
        """A feed may name a goal's new scorer some time before it drops the old one."""
        rulings = {each.id: each for each in self._progress.rulings}
        for old in self._vacant:
            heirs = [
                each
                for each in self._standing()
                if each.id in self._before.keys() - rulings.keys()
                and int(each.id) > int(old.id)
                and each.action in GOALS
                and self._is_alike(each.parts[0], old.parts[0])
                and self._is_listed_at(each.parts[0], old)
            ]
            # An admin who saw the goal twice may have struck off the first.
            if heirs and not rulings.get(old.id, old).struck_off:
                self._changed[heirs[0].id] = replace(heirs[0], parts=self._changed[old.id].parts)
                earlier = min(old, heirs[0], key=lambda each: each.happened_at)
                self._changed[old.id] = replace(earlier, id=old.id, parts=heirs[0].parts)

    def gather_strays(self) -> None:
        """An assist or a concession may be counted before its goal is."""
        for stray in self._standing():
            is_old = stray.action in _WITH_A_GOAL and stray.id in self._before
            for part in stray.parts if is_old else ():
                if part.what in _WITH_A_GOAL and self._join(part, stray.played, ()):
                    self._changed[stray.id] = self._changed.get(stray.id, stray).without(part)

    def _join(self, part: Part, played: float, new_ids: Sequence[str]) -> bool:
        """Give it to a goal that lacks one, and is new or near. Returns whether there is one."""
        is_shot = part.what == "shot_on_target"
        goals = [
            each
            for each in self._standing()
            if each.action in GOALS
            and not each.who(part.what)
            and self._side(part) in (None, self._side(each.parts[0]))
            and (part.what == "goal_conceded" or each.action == "goal")
            and (part.what == "goal_conceded" or (each.player_id == part.player_id) == is_shot)
            and (each.id in new_ids or (not is_shot and _is_near(each, played)))
        ]
        if goals:
            goal = min(goals, key=lambda each: abs(each.played - played))
            self._changed[goal.id] = replace(goal, parts=(*goal.parts, part))
        return bool(goals)

    def crossings(self, player_id: str, was: Line, now: Line) -> Iterator[tuple[Part, float]]:
        """Take back the substitutions that he no longer has, and give those that are new."""
        if was.crossings == now.crossings:
            return
        is_starter = any(e.starter for e in self._progress.entrants if e.player_id == player_id)
        wanted = [
            (Part(player_id, "sub_off" if place % 2 else "sub_on"), played)
            for place, played in enumerate(now.crossings)
        ][is_starter:]
        if "red_card" in now.counts and wanted and not now.on_pitch and not self._has(*wanted[-1]):
            del wanted[-1]
        for incident in self._standing():
            for part in incident.parts:
                if (part, incident.played) in wanted:
                    wanted.remove((part, incident.played))
                elif part.player_id == player_id and part.what in SUBSTITUTIONS:
                    self._remove(self._changed.get(incident.id, incident), part)
        yield from wanted

    def add_substitution(self, part: Part, played: float) -> None:
        halves = [
            each
            for each in self._standing()
            if len(each.parts) == 1
            and each.action in SUBSTITUTIONS
            and each.action != part.what
            and (each.played, self._side(each.parts[0])) == (played, self._side(part))
        ]
        event = self._event_of(part)
        halves.sort(key=lambda each: not (event and each.parts[0] in event.parts))
        found = halves[0] if halves else self._vacancy(part, played) or self._comeback(part, event)
        incident = found or self._new(event)
        parts = tuple(sorted((*incident.parts, part), key=lambda each: each.what))
        self._changed[incident.id] = replace(incident, parts=parts, played=played)

    def _standing(self) -> list[Incident]:
        everyone = (self._before | self._changed).values()
        return [each for each in everyone if each.parts and not each.struck_off]

    def _remove(self, incident: Incident, part: Part) -> None:
        self._changed[incident.id] = rest = incident.without(part)
        if part.what in _MAIN or not rest.parts:
            self._vacant.append(self._before[incident.id])

    def _vacancy(self, part: Part, played: float | None) -> Incident | None:
        """One that this report has taken from a player of the same team: the nearest in time."""
        at = self._snapshot.played if played is None else played
        for old in sorted(self._vacant, key=lambda each: abs(each.played - at)):
            if self._is_alike(old.parts[0], part) and (played is None or _may_be(old, played)):
                self._vacant.remove(old)
                return self._changed[old.id]
        return None

    def _stray_of(self, part: Part, played: float) -> Incident | None:
        """A goal's assist or concession that was counted first, or has outlasted a wrong scorer."""
        struck = {each.id for each in self._progress.rulings if each.struck_off}
        strays = (
            each
            for each in self._standing()
            if each.action in _WITH_A_GOAL
            and each.id not in struck
            and part.what in GOALS
            and self._side(each.parts[0]) == self._side(part)
            and abs(each.played - played) <= SAME_MINUTES
        )
        return next(strays, None)

    def _comeback(self, part: Part, event: Listed | None) -> Incident | None:
        """One that the feed has struck off before, or that an admin has added ahead of it."""
        taken = {each.id for each in self._standing()} | self._changed.keys()
        played = event.played if event else self._snapshot.played

        def is_meant(ruling: Incident) -> bool:
            is_same_player = part.what in GOALS or part in ruling.parts
            return is_same_player and not ruling.struck_off and _is_near(ruling, played)

        def is_listed_again(old: Incident) -> bool:
            is_old = event is not None and self._is_overdue(event)
            return is_old and event is not None and old.minute == event.minute

        candidates: list[tuple[Sequence[Incident], Callable[[Incident], bool]]] = [
            (self._progress.rulings, is_meant),
            (self._progress.incidents, is_listed_again),
        ]
        for incidents, fits in candidates:
            for each in incidents:
                if each.id not in taken and self._is_alike(each.parts[0], part) and fits(each):
                    return replace(each, parts=(), struck_off=False, second_yellow=False)
        return None

    def _new(self, event: Listed | None) -> Incident:
        id = next_id([*self._before.values(), *self._changed.values(), *self._progress.rulings])
        if event is None:
            at = self._progress.counted_from(self._happened_at)
            return Incident(id, (), self._snapshot.minute, self._snapshot.played, at)
        at = self._happened_at
        if event.happened_at is not None and self._progress.lag_seconds:
            at = round(event.happened_at * 1000)
            if self._is_overdue(event) and self._progress.marks:
                # The feed counts back from its clock, which leaves out a break since then.
                at = min(at, self._progress.timeline(self._happened_at).time_of(event.played - 0.5))
        return Incident(id, (), event.minute, event.played, at)

    def _event_of(self, part: Part) -> Listed | None:
        """The listed event with this part that no incident accounts for."""
        events = [each for each in self._snapshot.listed if part in each.parts]
        for incident in self._standing():
            if events and part in incident.parts:
                events.remove(min(events, key=lambda each: abs(each.played - incident.played)))
        return events[0] if events else None

    def _doubt(self, incident: Incident, part: Part, among: int) -> float:
        """How unlike it is to any that the feed still lists, or else how near to a given time.

        The statistics may take one back while the list has them all. It then tells nothing.
        """
        if gaps := [
            abs(e.played - incident.played) for e in self._snapshot.listed if part in e.parts
        ]:
            return min(gaps) if len(gaps) < among or min(gaps) > NEAR_MINUTES else 0
        at = self._snapshot.happened_at
        return 0 if at is None else -abs(at * 1000 - incident.happened_at)

    def _count(self, part: Part) -> int:
        counts = self._snapshot.line(part.player_id).counts
        return next((count for action, count in counts.items() if action == part.what), 0)

    def _has(self, part: Part, played: float) -> bool:
        return any(part in each.parts and each.played == played for each in self._standing())

    def _side(self, part: Part) -> Team | None:
        return scoring_team(part, self._teams.get(part.player_id))

    def _is_alike(self, one: Part, other: Part) -> bool:
        kinds = (GOALS, CARDS, SUBSTITUTIONS)
        is_one_kind = any(one.what in kind and other.what in kind for kind in kinds)
        return is_one_kind and self._side(one) == self._side(other)

    def _is_listed_at(self, part: Part, old: Incident) -> bool:
        return any(
            _may_be(old, each.played) for each in self._snapshot.listed if part in each.parts
        )

    def _is_overdue(self, event: Listed) -> bool:
        return self._snapshot.played - event.played > 0.5


def _may_be(incident: Incident, played: float) -> bool:
    """Whether an event of this time can be it. One that only the statistics told is dated late."""
    later = SAME_MINUTES if incident.action in GOALS else NEAR_MINUTES
    return -NEAR_MINUTES <= played - incident.played <= later


def _is_near(incident: Incident, played: float) -> bool:
    return abs(incident.played - played) <= NEAR_MINUTES
