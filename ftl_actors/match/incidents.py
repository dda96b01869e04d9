"""A match's incidents: its goals, cards and substitutions, and all that an operator has entered.

Each has an id and a time, and keeps both when it is changed or struck off. The players' counts,
who is on the pitch and the score follow from them. What a feed only counts has no incident.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from msgspec import Struct
from msgspec.structs import replace

from ftl_actors.feed.snapshot import OPPONENT, Happening, Line, MatchSnapshot, Part, Team
from ftl_actors.rules.config import Role

GOALS: tuple[Happening, ...] = ("goal", "own_goal")
CARDS: tuple[Happening, ...] = ("yellow_card", "red_card")
SUBSTITUTIONS: tuple[Happening, ...] = ("sub_off", "sub_on")
_CROSSINGS = (*SUBSTITUTIONS, "red_card")


class Entrant(Struct, frozen=True, array_like=True):
    """A player of the feed, and the instrument that he is traded as."""

    player_id: str
    instrument_id: str
    #: None in a hand-run match, if his team is neither of its two.
    team: Team | None
    role: Role
    starter: bool


class Incident(Struct, frozen=True, omit_defaults=True):
    id: str
    #: What each player did in it. The first is what it is called, such as the goal.
    parts: tuple[Part, ...]
    #: The minute on the scoreboard, the minutes played, and epoch milliseconds at the ground.
    minute: int
    played: float
    happened_at: int
    struck_off: bool = False
    #: Of a red card. Without an earlier yellow, it is only a yellow.
    second_yellow: bool = False

    @property
    def player_id(self) -> str:
        return self.parts[0].player_id

    @property
    def action(self) -> Happening:
        return self.parts[0].what

    @property
    def partner_id(self) -> str | None:
        """Who made the assist, or the other player of a substitution."""
        return self.who("assist", *SUBSTITUTIONS)

    def who(self, *actions: Happening) -> str | None:
        """Who has a further part in it, of one of these kinds."""
        return next((part.player_id for part in self.parts[1:] if part.what in actions), None)

    def without(self, part: Part) -> "Incident":
        rest = list(self.parts)
        rest.remove(part)
        return replace(self, parts=tuple(rest))


class Deed(NamedTuple):
    """One part of an incident that stands."""

    player_id: str
    what: Happening
    played: float
    happened_at: int
    minute: int
    incident_id: str


def next_id(incidents: Iterable[Incident]) -> str:
    return str(max((int(each.id) for each in incidents), default=0) + 1)


def in_order(incidents: Iterable[Incident]) -> list[Incident]:
    return sorted(incidents, key=lambda each: (each.played, each.happened_at, int(each.id)))


def deeds(incidents: Iterable[Incident]) -> Iterator[Deed]:
    """Oldest first."""
    booked = set()
    for each in in_order(each for each in incidents if not each.struck_off):
        was_booked = each.player_id in booked
        for player_id, what in each.parts:
            if what == "red_card" and each.second_yellow and not was_booked:
                if Part(player_id, "yellow_card") in each.parts:
                    continue
                what = "yellow_card"
            if what == "yellow_card":
                booked.add(player_id)
            yield Deed(player_id, what, each.played, each.happened_at, each.minute, each.id)


def difference(old: Sequence[Incident], new: Sequence[Incident]) -> dict[Deed, int]:
    """How many more there are of each deed, or below zero how many fewer."""
    if old is new:
        return {}
    more = Counter(deeds(new))
    more.subtract(deeds(old))
    return {deed: count for deed, count in more.items() if count}


def crossings(entrant: Entrant, incidents: Iterable[Incident]) -> list[Deed]:
    """The deeds that took him on or off the pitch. A sending-off is for good."""
    found, is_on = [], entrant.starter
    for deed in deeds(incidents):
        if deed.player_id == entrant.player_id and deed.what in _CROSSINGS:
            if (deed.what == "sub_on") != is_on:
                found.append(deed)
                is_on = not is_on
            if deed.what == "red_card":
                break
    return found


def was_on_pitch(entrant: Entrant, incidents: Iterable[Incident], since: int, until: int) -> bool:
    """At any time between these two, in epoch milliseconds."""
    times = [deed.happened_at for deed in crossings(entrant, incidents)]
    passed = sum(at < since for at in times)
    return (passed % 2 == 0) == entrant.starter or any(since <= at <= until for at in times)


def scoring_team(part: Part, team: Team | None) -> Team | None:
    """Whose goal a part belongs to, if its player is of this team."""
    return OPPONENT[team] if team and part.what in ("own_goal", "goal_conceded") else team


def rewritten(
    snapshot: MatchSnapshot,
    entrants: Sequence[Entrant],
    old: Sequence[Incident],
    new: Sequence[Incident],
) -> MatchSnapshot:
    """A snapshot that has the `old` incidents, as it is with the `new` ones in their place."""
    changes = difference(old, new)
    if not changes:
        return snapshot
    by_id, lines = {each.player_id: each for each in entrants}, dict(snapshot.lines)
    score: dict[Team, int] = {"home": snapshot.home_score, "away": snapshot.away_score}
    for deed, count in changes.items():
        entrant, line = by_id[deed.player_id], lines.get(deed.player_id, Line())
        if deed.what != "sub_on" and deed.what != "sub_off":
            line = line.counting(deed.what, count)
        if deed.what in _CROSSINGS:
            times = [each.played for each in crossings(entrant, new)]
            line = replace(line, crossings=(*[0] * entrant.starter, *times))
        if deed.what in GOALS and (team := scoring_team(Part(*deed[:2]), entrant.team)):
            score[team] += count
        lines[deed.player_id] = line
    home, away = (max(score[team], 0) for team in OPPONENT)
    return replace(snapshot, lines=lines, home_score=home, away_score=away)
