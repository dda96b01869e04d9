"""The parts of an API-Football reply that the game reads. Zero is often `null`."""

from typing import Annotated, Any

from msgspec import Meta, Struct, field

from ftl_actors.feed.report import MAX_EVENTS, MAX_ITEMS, Kind
from ftl_actors.feed.snapshot import Phase
from ftl_actors.rules.config import Action, Role
from ftl_actors.text.names import spelling_key

#: Any other status halts a match in play: `SUSP`, `INT`, and `LIVE`, which has no clock.
PHASES: dict[str, Phase] = {
    **dict.fromkeys(("TBD", "NS"), "before"),
    **dict.fromkeys(("1H", "2H", "ET", "P"), "playing"),
    **dict.fromkeys(("HT", "BT"), "break"),
    **dict.fromkeys(("FT", "AET", "PEN"), "ended"),
    **dict.fromkeys(("PST", "CANC", "ABD", "AWD", "WO"), "called_off"),
}
#: These can show 90 minutes for a match that was never played.
NO_CLOCK = ("TBD", "NS", "PST", "CANC", "AWD", "WO")
#: The first and the last minute that the scoreboard can show in each status.
MINUTES = {
    "1H": (1, 45),
    "HT": (45, 45),
    "2H": (46, 90),
    "FT": (1, 90),
    "ET": (91, 120),
    "BT": (90, 120),
    "AET": (120, 120),
}
#: By a position's first letter. Squads call a forward an attacker.
ROLES: dict[str, Role] = {"G": "GK", "D": "DEF", "M": "MID", "F": "FWD", "A": "FWD"}
#: It counts every tackle, won or not, and no clearances or aerials.
STATISTICS: dict[tuple[str, str], Action] = {
    ("goals", "total"): "goal",
    ("goals", "assists"): "assist",
    ("shots", "on"): "shot_on_target",
    ("passes", "key"): "key_pass",
    ("tackles", "total"): "tackle_won",
    ("tackles", "interceptions"): "interception",
    ("goals", "saves"): "save",
    ("goals", "conceded"): "goal_conceded",
    ("cards", "yellow"): "yellow_card",
    ("cards", "red"): "red_card",
}
#: By type and detail, in lower case. A substitution's detail is only its number.
EVENTS: dict[tuple[str, str], Kind] = {
    ("goal", "normal goal"): "goal",
    ("goal", "own goal"): "own_goal",
    ("goal", "penalty"): "penalty_goal",
    ("goal", "missed penalty"): "penalty_missed",
    ("card", "yellow card"): "yellow_card",
    ("card", "second yellow card"): "red_card",
    ("card", "red card"): "red_card",
}

Small = Annotated[int, Meta(ge=0, le=999)]
#: A card that is shown before kick-off has a minute below 0.
Minute = Annotated[int, Meta(ge=-999, le=999)]


class Named(Struct):
    id: int | None = None
    name: str | None = None


class Competition(Named):
    round: str | None = None


class Status(Struct):
    short: str
    elapsed: Minute | None = None
    extra: Minute | None = None

    def __post_init__(self) -> None:
        self.short = self.short.strip().upper()


class Header(Struct):
    id: int
    status: Status
    timestamp: int | None = None


class Teams(Struct):
    home: Named
    away: Named


class Goals(Struct):
    home: Small | None = None
    away: Small | None = None


class Time(Struct):
    elapsed: Minute | None = None
    extra: Minute | None = None


class Event(Struct):
    time: Time
    type: str
    detail: str | None = None
    comments: str | None = None
    team: Named = field(default_factory=Named)
    player: Named = field(default_factory=Named)
    assist: Named = field(default_factory=Named)

    @property
    def kind(self) -> Kind | None:
        return "substitution" if self._words[0] == "subst" else EVENTS.get(self._words)

    @property
    def rules_out_a_goal(self) -> bool:
        kind, detail = self._words
        return kind == "var" and detail.startswith(("goal cancelled", "goal disallowed"))

    @property
    def _words(self) -> tuple[str, str]:
        return spelling_key(self.type), spelling_key(self.detail or "")


class Member(Named):
    """A line-up has `pos`, and a squad has `position`."""

    pos: str | None = None
    position: str | None = None

    @property
    def role(self) -> Role | None:
        return ROLES.get((self.pos or self.position or "")[:1].upper())


class Selection(Struct):
    player: Member


class LineUp(Struct):
    team: Named
    starters: list[Selection] | None = field(default=None, name="startXI")
    substitutes: list[Selection] | None = None


class PlayerStatistics(Struct):
    player: Named
    statistics: list[dict[str, Any]] = []


class TeamStatistics(Struct):
    players: list[PlayerStatistics] = []


class Fixture(Struct):
    fixture: Header
    teams: Teams
    league: Competition = field(default_factory=Competition)
    goals: Goals = field(default_factory=Goals)
    events: Annotated[list[Event], Meta(max_length=MAX_EVENTS)] | None = None
    lineups: list[LineUp] | None = None
    players: list[TeamStatistics] | None = None

    @property
    def phase(self) -> Phase:
        return PHASES.get(self.fixture.status.short, "suspended")


class Squad(Struct):
    players: list[Member] = []


class FixtureCoverage(Struct):
    lineups: bool | None = None
    statistics_players: bool | None = None


class Coverage(Struct):
    fixtures: FixtureCoverage = field(default_factory=FixtureCoverage)


class Season(Struct):
    year: int
    current: bool = False
    coverage: Coverage = field(default_factory=Coverage)


class League(Struct):
    seasons: list[Season] = []


class Reply(Struct):
    #: An empty list, or else each fault by its name.
    errors: dict[str, Any] | list[Any] = []
    response: Annotated[list[Any], Meta(max_length=MAX_ITEMS)] = []

    @property
    def faults(self) -> set[str]:
        listed = self.errors if isinstance(self.errors, list) else [self.errors]
        return {name for each in listed for name in (each if isinstance(each, dict) else ["other"])}
