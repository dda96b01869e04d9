"""Scheduling a list's fixtures as hand-run matches: all of them, or none."""

import difflib
import time
import uuid
from collections import defaultdict
from collections.abc import Sequence
from typing import Annotated, Literal, NamedTuple

from msgspec import Meta, Struct
from msgspec.structs import replace

from ftl_actors.feed.lists.fixtures import ListedFixture
from ftl_actors.feed.lists.table import blaming
from ftl_actors.feed.report import TOLD_BY_EVENTS
from ftl_actors.feed.snapshot import Team
from ftl_actors.feed.squad.players import usual_spellings
from ftl_actors.feed.text import spelling_key
from ftl_actors.lua import instruments, matches
from ftl_actors.match.manual import MAX_PLAYERS
from ftl_actors.match.progress import Entrant, Progress, new_match
from ftl_actors.match.squads import committed
from ftl_actors.records import Instrument, Match, MatchState
from ftl_actors.refusals import Ambiguous, UsageError
from ftl_actors.replica.commits import Commits
from ftl_actors.replica.config import LiveConfig
from ftl_actors.store.stores import Stores

#: What a fixture is, if its teams are already to meet at a time that the list does not give.
Repeats = Literal["move", "add"]

STARTERS = 11
_MATCH_IDS = uuid.UUID("0c6c3f0e-7a0b-4c57-8d0e-5b1f6a9e42d3")


class FixtureChange(Struct, rename="camel"):
    place: str
    change: Literal["added", "moved", "unchanged"]
    match_id: str
    home: str
    away: str
    due_at: int
    note: Annotated[str, Meta(description="Anything about it that may be a surprise")] = ""


class _Known(Struct):
    id: str
    home: str
    away: str
    due_at: int | None
    state: MatchState


class _Squad(NamedTuple):
    name: str
    players: list[Instrument]


async def import_fixtures(
    stores: Stores,
    commits: Commits,
    config: LiveConfig,
    fixtures: Sequence[ListedFixture],
    repeats: Repeats | None = None,
    *,
    preview: bool = False,
) -> list[FixtureChange]:
    """A fixture is found by its teams and its time. A preview changes nothing."""
    squads = _squads(await instruments.read_all(stores.redis))
    await commits.catch_up()
    meetings = defaultdict(list)
    for known in await stores.postgres.rows(
        _Known,
        "SELECT id, home, away, due_at, state FROM matches WHERE source = 'hand' ORDER BY due_at",
    ):
        meetings[_teams(known)].append(known)
    listed = {(_teams(fixture), _due_at(fixture)) for fixture in fixtures}

    changes, new, moves = [], [], dict[str, int]()
    for fixture in fixtures:
        with blaming(fixture.place):
            home, away = _squad(squads, fixture.home), _squad(squads, fixture.away)
            teams, due_at = _teams(fixture), _due_at(fixture)
            same = [known for known in meetings[teams] if known.due_at == due_at]
            others = [
                known
                for known in meetings[teams]
                if known.state == "scheduled"
                and known.id not in moves
                and (teams, known.due_at) not in listed
            ]
            note = "Its time has passed." if due_at < time.time() * 1000 else ""
            if same:
                note = "It was called off." if same[0].state == "cancelled" else ""
                change = FixtureChange(fixture.place, "unchanged", same[0].id, "", "", due_at, note)
            elif others and repeats is None:
                raise Ambiguous(
                    f"{home.name} v {away.name} is already scheduled for another time, so this"
                    " could move that match or add a second; list both",
                    "repeats",
                )
            elif others and repeats == "move":
                nearest = min(others, key=lambda known: abs((known.due_at or 0) - due_at))
                moves[nearest.id] = due_at
                change = FixtureChange(fixture.place, "moved", nearest.id, "", "", due_at, note)
            else:
                # Two imports at once give a fixture the same id, so it is scheduled once.
                match_id = str(uuid.uuid5(_MATCH_IDS, repr((teams, due_at, len(meetings[teams])))))
                new.append(_match(match_id, home, away, due_at, config.settings.hand_lag_seconds))
                change = FixtureChange(fixture.place, "added", match_id, "", "", due_at, note)
        changes.append(replace(change, home=home.name, away=away.name))
    if not preview:
        await committed(commits, (await matches.schedule(stores.redis, new, moves)).receipt)
    return changes


def _teams(match: ListedFixture | _Known) -> tuple[str, str]:
    return spelling_key(match.home), spelling_key(match.away)


def _due_at(fixture: ListedFixture) -> int:
    return int(fixture.kick_off.timestamp()) * 1000


def _squads(listed: Sequence[Instrument]) -> dict[str, _Squad]:
    active = sorted((each for each in listed if each.active), key=lambda each: each.idx)
    names = usual_spellings(each.team for each in active)
    squads = {key: _Squad(name, []) for key, name in names.items()}
    for instrument in active:
        squads[spelling_key(instrument.team)].players.append(instrument)
    return squads


def _squad(squads: dict[str, _Squad], team: str) -> _Squad:
    if squad := squads.get(spelling_key(team)):
        return squad
    near = difflib.get_close_matches(spelling_key(team), squads, n=1)
    hint = f", or write {squads[near[0]].name} if that is meant" if near else ""
    raise UsageError(f"no players are listed for {team}; import its squad first{hint}")


def _match(match_id: str, home: _Squad, away: _Squad, due_at: int, lag: float) -> Match:
    if (count := len(home.players) + len(away.players)) > MAX_PLAYERS:
        raise UsageError(
            f"its teams list {count} players, and a match holds {MAX_PLAYERS}; deactivate some"
        )
    entrants = [*_entrants(home, "home"), *_entrants(away, "away")]
    progress = Progress(vendor="hand", actions=TOLD_BY_EVENTS, entrants=entrants, lag_seconds=lag)
    return replace(new_match(match_id, "hand", home.name, away.name, progress, None), due_at=due_at)


def _entrants(squad: _Squad, team: Team) -> list[Entrant]:
    """Until the operator picks the eleven, it is the first keeper and the first ten others."""
    keepers = [each for each in squad.players if each.role == "GK"]
    others = [each for each in squad.players if each.role != "GK"]
    starters = {each.id for each in (keepers[:1] + others)[:STARTERS]}
    return [Entrant(p.id, p.id, team, p.role, p.id in starters) for p in squad.players]
