"""Wyscout's event files, in both published layouts, as recordings."""

import re
from collections.abc import Callable, Iterator
from typing import Annotated, Any, Literal, NamedTuple

import msgspec
from msgspec import Meta, Struct

from ftl_actors.feed.recording import (
    Goal,
    Period,
    Recording,
    check_size,
    in_order,
    length,
    played_by,
)
from ftl_actors.feed.snapshot import OPPONENT, LineUps, Moment, Player, Team
from ftl_actors.refusals import UsageError
from ftl_actors.rules.config import Action, Role
from ftl_actors.text.names import spelling_key, tidy

VENDOR = "wyscout"
STARTERS = 11
#: The minute that each period counts from. The shoot-out, "P", counts for nothing.
PERIODS = {"1H": 0, "2H": 45, "E1": 90, "E2": 105}
ROLES: dict[str, Role] = {"GKP": "GK", "GK": "GK", "DEF": "DEF", "MID": "MID", "FWD": "FWD"}

GOAL, WON, ACCURATE = 101, 703, 1801
SHOTS, SAVE_ATTEMPTS = (100, 33, 35), (90, 91)
AERIAL_DUEL, DEFENDING_DUEL, CLEARANCE = 10, 12, 71
TAGGED: dict[int, Action] = {
    102: "own_goal",
    301: "assist",
    302: "key_pass",
    1401: "interception",
    1701: "red_card",
    1702: "yellow_card",
    1703: "red_card",
}
#: Where a substitution must be inferred, it is at most this long before the newcomer's first touch.
LONGEST_WAIT_MINUTES = 3


class _Tag(Struct):
    id: int


class _Event(Struct, rename="camel"):
    match_id: int
    match_period: Literal["1H", "2H", "E1", "E2", "P"]
    event_sec: Annotated[float, Meta(ge=-60, le=7_200)]
    team_id: int
    player_id: int
    #: Empty for an event that has none.
    sub_event_id: int | str | None
    tags: list[_Tag]

    def __post_init__(self) -> None:
        if isinstance(text := self.sub_event_id, str):
            self.sub_event_id = msgspec.convert(text.strip() or None, int | None, strict=False)


class _Role(Struct):
    code3: str

    def __post_init__(self) -> None:
        self.code3 = spelling_key(self.code3).upper()


class _Person(Struct, rename="camel"):
    wy_id: int
    short_name: str
    role: _Role


class _Member(Struct):
    player: _Person | None


class _Club(Struct):
    name: str


class _Team(Struct):
    name: str = ""
    team: _Club | None = None


class _File(Struct):
    events: list[_Event]
    teams: dict[int, _Team]
    players: dict[int, list[_Member | None]]


class Substitution(Struct, rename="camel"):
    player_in: int
    player_out: int
    minute: int


class _Formation(Struct):
    substitutions: list[Substitution] | str | None = None


class _TeamData(Struct):
    side: str = ""
    formation: _Formation | None = None


class _Listed(Struct, rename="camel"):
    wy_id: int
    teams_data: dict[int, _TeamData]


class Listed(NamedTuple):
    """What a competition's list says of a match, and its own file does not."""

    home_id: int | None
    substitutions: list[Substitution]


def read_match_list(match_list: Any) -> dict[int, Listed]:
    """From a file such as `matches_World_Cup.json`."""
    return {
        match.wy_id: Listed(
            next((id for id, team in match.teams_data.items() if team.side == "home"), None),
            [
                substitution
                for team in match.teams_data.values()
                if team.formation and isinstance(team.formation.substitutions, list)
                for substitution in team.formation.substitutions
            ],
        )
        for match in msgspec.convert(match_list, list[_Listed], strict=False)
    }


def read_recording(
    document: Any, listed: dict[int, Listed], warn: Callable[[str], None]
) -> Recording:
    """Raises `UsageError`, or msgspec's `ValidationError`, unless it is one whole match."""
    file = msgspec.convert(document, _File, strict=False)
    if len(file.teams) != 2:
        raise UsageError(f"a match needs two teams, and it has {len(file.teams)}")
    periods, timed = _time(file.events)
    if len({event.match_id for _, event in timed}) > 1:
        raise UsageError("it holds the events of more than one match")
    match_id = timed[0][1].match_id
    home_id = listed[match_id].home_id if match_id in listed else None
    if home_id not in file.teams and (home_id := _listed_first(document, file)) is None:
        home_id = min(file.teams)
        warn(
            "its keys have been reordered, so home and away may be swapped;"
            " put the competition's matches_*.json in its folder to settle it"
        )
    in_turn = sorted(file.teams, key=lambda team_id: team_id != home_id)
    teams: dict[int, Team] = dict(zip(in_turn, ("home", "away"), strict=True))
    if stranger := next((e for _, e in timed if e.team_id not in teams), None):
        raise UsageError(f"an event is by team {stranger.team_id}, which is not one of its teams")

    touches: dict[str, list[float]] = {}
    moments, goals = [], []
    for played, event in timed:
        actions = list(_actions(event))
        if "goal" in actions:
            goals.append(Goal(played, teams[event.team_id]))
        if "own_goal" in actions:
            goals.append(Goal(played, OPPONENT[teams[event.team_id]]))
        if event.player_id:
            touches.setdefault(_id(event.player_id), []).append(played)
            moments += [Moment(played, _id(event.player_id), action) for action in actions]

    line_ups = _line_ups(file, teams, [event for _, event in timed])
    check_size(line_ups)
    if match_id in listed:
        moments += _listed_changes(listed[match_id].substitutions, periods, touches)
    else:
        sent_off = {moment.player_id for moment in moments if moment.what == "red_card"}
        moments += _inferred_changes(line_ups.players, touches, sent_off)
    known = {player.id for player in line_ups.players}
    return Recording(
        vendor=VENDOR,
        fixture_id=str(match_id),
        line_ups=line_ups,
        periods=periods,
        goals=goals,
        moments=in_order((moment for moment in moments if moment.player_id in known), periods),
    )


def _listed_first(document: dict[str, Any], file: _File) -> int | None:
    """The team that came first as published, which is the home team, if the order still shows."""
    teams = list(file.teams)
    if list(file.players) not in (teams, []) and set(file.players) == set(teams):
        return None
    parts = [key for key in document if key in _File.__struct_fields__]
    if parts == ["events", "teams", "players"]:
        return teams[0]
    event = list(document["events"][0])
    if parts == ["players", "teams", "events"] and event.index("eventSec") < event.index("matchId"):
        return teams[1]
    return None


def _id(player: int) -> str:
    return f"{VENDOR}:{player}"


def _name(escaped: str) -> str:
    """Names are escaped twice, so one round of JSON escapes is still in them."""
    return tidy(re.sub(r"\\u([0-9a-fA-F]{4})", lambda found: chr(int(found[1], 16)), escaped))


def _time(events: list[_Event]) -> tuple[list[Period], list[tuple[float, _Event]]]:
    """The periods, and each event with the minutes played before it."""
    periods: list[Period] = []
    timed: list[tuple[float, _Event]] = []
    for name, counts_from in PERIODS.items():
        within = sorted((e for e in events if e.match_period == name), key=lambda e: e.event_sec)
        if within and within[-1].event_sec > 0:
            start = length(periods)
            timed += [(start + max(event.event_sec, 0) / 60, event) for event in within]
            periods.append(Period(counts_from, within[-1].event_sec / 60))
        elif counts_from < 90:
            raise UsageError(f"the match is not whole: it has no events in period {name}")
    return periods, timed


def _actions(event: _Event) -> Iterator[Action]:
    tags, kind = {tag.id for tag in event.tags}, event.sub_event_id
    yield from (action for tag, action in TAGGED.items() if tag in tags)
    if kind in SHOTS and ACCURATE in tags:
        yield "shot_on_target"
    if kind in SHOTS and GOAL in tags:
        yield "goal"
    if kind in SAVE_ATTEMPTS:
        yield "goal_conceded" if GOAL in tags else "save"
    if kind == CLEARANCE:
        yield "clearance"
    if kind == AERIAL_DUEL and WON in tags:
        yield "aerial_won"
    if kind == DEFENDING_DUEL and WON in tags:
        yield "tackle_won"


def _line_ups(file: _File, teams: dict[int, Team], events: list[_Event]) -> LineUps:
    names, players = [], {}
    for team_id, team in teams.items():
        name = _name((file.teams[team_id].team or file.teams[team_id]).name)
        if not name:
            raise UsageError(f"team {team_id} has no name")
        names.append(name)
        appeared = dict.fromkeys(e.player_id for e in events if e.team_id == team_id)
        starters = [player_id for player_id in appeared if player_id][:STARTERS]
        squad = [m.player for m in file.players.get(team_id, []) if m and m.player]
        if not squad or len(starters) < STARTERS:
            raise UsageError(f"{name} has fewer than {STARTERS} players")
        for person in squad:
            if person.role.code3 not in ROLES:
                raise UsageError(
                    f"player {person.wy_id} has the unknown role {person.role.code3!r}"
                )
            players[person.wy_id] = Player(
                id=_id(person.wy_id),
                name=_name(person.short_name) or f"Player {person.wy_id}",
                team=team,
                role=ROLES[person.role.code3],
                starter=person.wy_id in starters,
            )
    return LineUps(names[0], names[1], list(players.values()))


def _listed_changes(
    substitutions: list[Substitution], periods: list[Period], touches: dict[str, list[float]]
) -> Iterator[Moment]:
    for substitution in substitutions:
        coming, going = _id(substitution.player_in), _id(substitution.player_out)
        # A listed minute is rough, and 92 may be stoppage time or extra time: the touches decide.
        played = max(played_by(periods, substitution.minute), touches.get(going, [0])[-1])
        played = min(played, touches.get(coming, [played])[0])
        yield Moment(played, going, "sub_off")
        yield Moment(played, coming, "sub_on")


def _inferred_changes(
    players: list[Player], touches: dict[str, list[float]], sent_off: set[str]
) -> Iterator[Moment]:
    """Each newcomer replaces the team-mate who has been out of the game for longest."""
    playing = [player for player in players if player.starter and player.id not in sent_off]
    newcomers = [player for player in players if not player.starter and player.id in touches]
    for coming in sorted(newcomers, key=lambda player: touches[player.id][0]):
        played = touches[coming.id][0]
        gone = [p for p in playing if p.team == coming.team and touches[p.id][-1] <= played]
        if gone:
            in_goal = coming.role == "GK"
            going = min(gone, key=lambda p: ((p.role == "GK") != in_goal, touches[p.id][-1]))
            played = max((touches[going.id][-1] + played) / 2, played - LONGEST_WAIT_MINUTES)
            playing.remove(going)
            yield Moment(played, going.id, "sub_off")
        if coming.id not in sent_off:
            playing.append(coming)
        yield Moment(played, coming.id, "sub_on")
