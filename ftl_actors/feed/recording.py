"""A whole match, known in advance, that can be stored and played at any speed."""

import math
from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby, pairwise
from operator import attrgetter

from msgspec import Struct
from msgspec.structs import replace

from ftl_actors.feed.snapshot import LineUps, MatchSnapshot, Moment, Team, lined_up
from ftl_actors.refusals import UsageError
from ftl_actors.rules.config import Action
from ftl_actors.rules.pricing import ACTIONS

MAX_PLAYERS = 100
MAX_MOMENTS = 10_000
#: Nothing happens at the very instant of kick-off, which is where playing starts from.
_FIRST_INSTANT = 1e-6
_GOAL_MINUTES = 1
_WHEN = attrgetter("played")


class Period(Struct, frozen=True, array_like=True):
    #: The scoreboard's minute when it starts, and its length with stoppage time.
    counts_from: int
    minutes: float


class Goal(Struct, frozen=True, array_like=True):
    played: float
    team: Team


class Recording(Struct, frozen=True, kw_only=True):
    #: Who counted the actions, and their name for the match.
    vendor: str
    fixture_id: str
    line_ups: LineUps
    periods: list[Period]
    goals: list[Goal]
    #: In order, and within the match: see `in_order`.
    moments: list[Moment]
    #: Those that were counted.
    actions: tuple[Action, ...] = ACTIONS

    @property
    def minutes(self) -> float:
        return length(self.periods)

    def counted(self, among: tuple[Action, ...]) -> tuple[Action, ...]:
        return tuple(action for action in self.actions if action in among)

    def kick_off(self) -> MatchSnapshot:
        return lined_up(player.id for player in self.line_ups.players if player.starter)

    def play(self, since: MatchSnapshot, until: float = math.inf) -> Iterator[MatchSnapshot]:
        """The match at each moment after `since`, and last as it stands `until` minutes in."""
        if until < 0:
            yield since
            return
        until = max(min(until, self.minutes), since.played)
        first, last = (bisect_right(self.moments, at, key=_WHEN) for at in (since.played, until))
        snapshot = since
        for played, moments in groupby(self.moments[first:last], _WHEN):
            snapshot = self._at(played, snapshot.after(moments))
            yield snapshot
        snapshot = self._at(until, snapshot)
        yield replace(snapshot, phase="ended") if until >= self.minutes else snapshot

    def _at(self, played: float, snapshot: MatchSnapshot) -> MatchSnapshot:
        scorers = [goal.team for goal in self.goals if min(goal.played, self.minutes) <= played]
        return replace(
            snapshot,
            phase="playing",
            played=played,
            minute=scoreboard_minute(self.periods, played),
            home_score=scorers.count("home"),
            away_score=scorers.count("away"),
        )


def length(periods: Iterable[Period]) -> float:
    return sum(period.minutes for period in periods)


def in_order(moments: Iterable[Moment], periods: Iterable[Period]) -> list[Moment]:
    end = length(periods)
    within = (replace(m, played=min(max(m.played, _FIRST_INSTANT), end)) for m in moments)
    return sorted(_goals_whole(list(within)), key=_WHEN)


def _goals_whole(moments: list[Moment]) -> list[Moment]:
    """A recording may time a goal's pass, and its keeper's dive, a little apart from it."""
    goals = [moment.played for moment in moments if moment.what in ("goal", "own_goal")]

    def with_its_goal(moment: Moment) -> Moment:
        nearest = min(goals, key=lambda played: abs(played - moment.played), default=math.inf)
        is_part = abs(nearest - moment.played) <= _GOAL_MINUTES
        return replace(moment, played=nearest) if is_part else moment

    return [with_its_goal(m) if m.what in ("assist", "goal_conceded") else m for m in moments]


def scoreboard_minute(periods: Sequence[Period], played: float) -> int:
    """Stoppage time shows as the minute that the next period counts from, so it never goes back."""
    for period, following in pairwise(periods):
        if played <= period.minutes:
            return min(period.counts_from + math.ceil(played), following.counts_from)
        played -= period.minutes
    return periods[-1].counts_from + math.ceil(round(played, 6)) if periods else 0


def played_by(periods: Sequence[Period], minute: float, index: int | None = None) -> float:
    """The minutes played by the middle of a scoreboard minute, in period `index` if known."""
    if not periods:
        return 0
    if index is None:
        index = max(sum(period.counts_from < minute for period in periods) - 1, 0)
    period = periods[index]
    return length(periods[:index]) + min(max(minute - 0.5 - period.counts_from, 0), period.minutes)


def result(home: str, home_score: int, away_score: int, away: str) -> str:
    return f"{home} {home_score}-{away_score} {away}"


def check_size(line_ups: LineUps, moments: Sequence[Moment] = ()) -> None:
    """A reader calls it as soon as it can, since a small file can describe a huge match."""
    if len(line_ups.players) > MAX_PLAYERS or len(moments) > MAX_MOMENTS:
        raise UsageError(f"a match has at most {MAX_PLAYERS} players and {MAX_MOMENTS} actions")
