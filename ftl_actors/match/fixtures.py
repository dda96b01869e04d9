"""A fixture is a match before its line-ups: who is to meet, when, and in which round.

A team needs no squad, so one that is not yet known goes by any name, such as "1A" or "TBD".
"""

from collections.abc import Sequence
from datetime import UTC, date, datetime, time
from typing import NamedTuple

from msgspec.structs import replace

from ftl_actors.feed.snapshot import OPPONENT, Team
from ftl_actors.lists.fixtures import is_placeholder as is_placeholder
from ftl_actors.lua import instruments
from ftl_actors.match.progress import Entrant, progress_of, with_progress
from ftl_actors.records import Instrument, Match
from ftl_actors.store.redis import Redis
from ftl_actors.text.names import spelling_key, tidy, usual_spellings

MAX_PLAYERS = 100
STARTERS = 11
#: For a team of which nothing is known.
UNDECIDED = "TBD"


class Fixture(NamedTuple):
    home: str
    away: str
    #: A moment with its zone, a day whose time is not yet known, or None if neither is.
    when: datetime | date | None = None
    round: str | None = None


class Squads:
    """The active players of each team, however its name is typed."""

    def __init__(self, listed: Sequence[Instrument]) -> None:
        active = sorted((each for each in listed if each.active), key=lambda each: each.idx)
        self.names = usual_spellings(each.team for each in active)
        self._players: dict[str, list[Instrument]] = {key: [] for key in self.names}
        for instrument in active:
            self._players[spelling_key(instrument.team)].append(instrument)

    @classmethod
    async def read(cls, redis: Redis) -> "Squads":
        return cls(await instruments.read_all(redis))

    def __contains__(self, team: str) -> bool:
        return spelling_key(team) in self.names

    def spelt(self, team: str) -> str:
        return self.names.get(spelling_key(team)) or tidy(team)

    def is_undecided(self, team: str) -> bool:
        return team not in self and is_placeholder(team)

    def likely_line_ups(self, home: str, away: str) -> list[Entrant]:
        """Nobody, unless both teams have squads and those fit in a match."""
        if home not in self or away not in self:
            return []
        entrants = [*self._entrants(home, "home"), *self._entrants(away, "away")]
        return entrants if len(entrants) <= MAX_PLAYERS else []

    def _entrants(self, name: str, team: Team) -> list[Entrant]:
        """Until the operator picks the eleven, it is the first keeper and the first ten others."""
        players = self._players[spelling_key(name)]
        keepers = [each for each in players if each.role == "GK"]
        others = [each for each in players if each.role != "GK"]
        starters = {each.id for each in (keepers[:1] + others)[:STARTERS]}
        return [Entrant(p.id, p.id, team, p.role, p.id in starters) for p in players]


def is_waiting(match: Match) -> bool:
    """Whether it is only a fixture so far."""
    return match.state == "scheduled" and not match.instrument_ids and not match.awaited


def moment(epoch_ms: float) -> datetime:
    return datetime.fromtimestamp(epoch_ms / 1000, UTC)


def due_at(when: datetime | date | None) -> int | None:
    """A day is kept as its noon in UTC, which is that same day nearly everywhere."""
    if when is None:
        return None
    at = when if isinstance(when, datetime) else datetime.combine(when, time(12), UTC)
    return round(at.timestamp() * 1000)


def fixture_of(match: Match) -> Fixture:
    at = None if match.due_at is None else moment(match.due_at)
    return Fixture(
        match.home, match.away, at.date() if at and match.is_day_only else at, match.round
    )


def as_fixture(match: Match, fixture: Fixture) -> Match:
    """The match with these teams, time and round. After kick-off, only the round changes."""
    if "round" not in match.pinned:
        match = replace(match, round=tidy(fixture.round or "") or None)
    if match.state != "scheduled":
        return match
    return replace(
        match,
        home=fixture.home,
        away=fixture.away,
        due_at=due_at(fixture.when),
        is_day_only=fixture.when is not None and not isinstance(fixture.when, datetime),
    )


def as_hand_fixture(match: Match, fixture: Fixture, squads: Squads) -> Match:
    """Other teams bring other line-ups. Those of teams that only change ends are kept."""
    home, away = squads.spelt(fixture.home), squads.spelt(fixture.away)
    changed = as_fixture(match, fixture._replace(home=home, away=away))
    if match.state != "scheduled":
        return changed
    progress = progress_of(match)
    was, now = ([spelling_key(it.home), spelling_key(it.away)] for it in (match, changed))
    if not progress.entrants or sorted(was) != sorted(now):
        entrants = squads.likely_line_ups(home, away)
    elif was != now:
        entrants = [replace(e, team=e.team and OPPONENT[e.team]) for e in progress.entrants]
    else:
        return changed
    return with_progress(changed, replace(progress, entrants=entrants))
