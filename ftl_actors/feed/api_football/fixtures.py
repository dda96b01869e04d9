"""What an API-Football fixture means: a report while it is on, and a recording once it is over."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Any

import msgspec
from msgspec.structs import replace

from ftl_actors.feed.api_football import replies
from ftl_actors.feed.api_football.replies import Event, Fixture, Member, Reply
from ftl_actors.feed.clock import MOST_MINUTES_UNSEEN, PERIOD_ENDS, with_stoppage
from ftl_actors.feed.last_report import as_recording
from ftl_actors.feed.recording import Period, Recording
from ftl_actors.feed.repeats import once_each, progress
from ftl_actors.feed.report import GOALS, TOLD_BY_EVENTS, FeedEvent, Report
from ftl_actors.feed.snapshot import OPPONENT, LineUps, Player, Team
from ftl_actors.refusals import UsageError
from ftl_actors.rules.config import Action, Role
from ftl_actors.rules.pricing import ACTIONS
from ftl_actors.text.names import tidy

VENDOR = "api_football"
COUNTED = tuple(a for a in ACTIONS if a in (*replies.STATISTICS.values(), *TOLD_BY_EVENTS))
MAX_COUNT = 999
#: Only a reply to a call by ids has line-ups and statistics.
MAX_IDS_A_CALL = 20
#: A review ends within this many minutes of its goal.
REVIEW_MINUTES = 6
_ADVICE = "save the reply of /fixtures?id=NUMBER for a finished match"
#: Each team's squad, by its id.
Squads = Mapping[int | None, Sequence[Member]]


def player_id(number: int | None) -> str:
    return f"{VENDOR}:{number or 0}"


def line_ups(fixture: Fixture, squads: Squads) -> LineUps | None:
    """None until both teams have named their starters. Small competitions give no positions."""
    teams, players = _teams(fixture), []
    for line_up in fixture.lineups or ():
        if team := teams.get(line_up.team.id):
            roles = {member.id: member.role for member in squads.get(line_up.team.id, ())}
            starters = [chosen.player for chosen in line_up.starters or ()]
            bench = [chosen.player for chosen in line_up.substitutes or ()]
            for place, member in enumerate(starters + bench):
                role = member.role or roles.get(member.id) or ("MID" if place else "GK")
                players.append((member, team, role, place < len(starters)))
    named = _named(fixture, players)
    return named if len({player.team for player in named.players if player.starter}) == 2 else None


def both_squads(fixture: Fixture, squads: Squads) -> LineUps:
    members = ((m, team) for key, team in _teams(fixture).items() for m in squads.get(key, ()))
    return _named(
        fixture, ((member, team, member.role or "MID", False) for member, team in members)
    )


def report(fixture: Fixture) -> Report:
    status, goals = fixture.fixture.status, fixture.goals
    minute, played = _clock(fixture)
    score: dict[Team, int] = {"home": goals.home or 0, "away": goals.away or 0}
    return Report(
        phase=fixture.phase,
        is_final=status.short == "PEN",
        is_shoot_out=status.short == "P",
        played=played,
        counts_stoppage=False,
        minute=minute,
        most_minutes=_most_minutes(fixture),
        score=None if goals.home is None and goals.away is None else score,
        events=None if fixture.events is None else list(_incidents(fixture, score)),
        statistics=_statistics(fixture),
    )


def distinct(found: Iterable[Fixture]) -> list[Fixture]:
    return once_each(found, lambda f: f.fixture.id, lambda f: progress(report(f)))


def read_recordings(document: Any, fixture_id: str | None) -> list[Recording]:
    """Raises `UsageError`, or msgspec's `ValidationError`, unless each is a finished fixture."""
    reply = msgspec.convert(document, Reply, strict=False)
    if reply.faults:
        errors = reply.errors.values() if isinstance(reply.errors, dict) else reply.errors
        said = tidy(" ".join(map(str, errors))[:200])
        raise UsageError(f"API-Football sent an error, not a fixture: {said}")
    if not reply.response or not all(
        isinstance(i, dict) and "fixture" in i for i in reply.response
    ):
        raise UsageError(f"this API-Football reply holds no fixtures; {_ADVICE}")
    found = distinct(msgspec.convert(reply.response, list[Fixture], strict=False))
    if len(found) > MAX_IDS_A_CALL:
        raise UsageError(f"it lists {len(found)} fixtures; {_ADVICE}")
    return [_recording(f) for f in found if fixture_id in (None, str(f.fixture.id))]


def _recording(fixture: Fixture) -> Recording:
    number, status = fixture.fixture.id, fixture.fixture.status.short
    if fixture.phase != "ended" and status != "ABD":
        raise UsageError(f"fixture {number} has not been played to its end (status {status})")
    last, added = with_stoppage(report(fixture), {}, 0)
    if not (named := line_ups(fixture, {})) or not last.played:
        raise UsageError(f"fixture {number} lacks its line-ups; {_ADVICE}")
    periods = [
        Period(start, min(end, last.minute) - start + added.get(end, 0))
        for start, end in pairwise((0, *PERIOD_ENDS))
        if start < last.minute
    ]
    recording = as_recording(VENDOR, number, named, periods, replace(last, counts_stoppage=True))
    return replace(recording, actions=COUNTED if last.statistics else TOLD_BY_EVENTS)


def _teams(fixture: Fixture) -> dict[int | None, Team]:
    return {fixture.teams.home.id: "home", fixture.teams.away.id: "away"}


def _named(fixture: Fixture, members: Iterable[tuple[Member, Team, Role, bool]]) -> LineUps:
    players = []
    for member, team, role, starter in members:
        if member.id:
            name = tidy(member.name or "") or f"Player {member.id}"
            players.append(Player(player_id(member.id), name, team, role, starter))
    home, away = (tidy(team.name or "") for team in (fixture.teams.home, fixture.teams.away))
    players = once_each(players, lambda player: player.id, lambda player: player.starter)
    return LineUps(home or "Home", away or "Away", players)


def _clock(fixture: Fixture) -> tuple[int, float | None]:
    """The minute on the scoreboard, and the whole minutes that are over."""
    status = fixture.fixture.status
    first, last = replies.MINUTES.get(status.short, (1, 120))
    if status.short in replies.NO_CLOCK or (status.elapsed is None and first < last):
        return 0, None
    elapsed = max(status.elapsed or 0, first)
    if status.short in ("P", "PEN") and elapsed > 90 and not _shows_extra_time(fixture):
        return 90, 90
    minute = min(elapsed, last)
    if elapsed in PERIOD_ENDS:
        elapsed += max(status.extra or 0, 0)
    is_over = fixture.phase in ("break", "ended") or status.short == "P"
    return minute, elapsed if is_over else elapsed - 1


def _shows_extra_time(fixture: Fixture) -> bool:
    """A match that ends in a shoot-out shows 120 minutes, whether or not they were played."""
    no_kicks = (e for e in fixture.events or () if e.kind not in ("penalty_goal", "penalty_missed"))
    listed = [minute for event in no_kicks if (minute := event.time.elapsed or 0) < 120]
    most = _most_minutes(fixture)
    # Players' minutes may include stoppage time.
    return max([most, *listed]) > (90 + MOST_MINUTES_UNSEEN if most else 90)


def _incidents(fixture: Fixture, score: Mapping[Team, int]) -> Iterator[FeedEvent]:
    teams = _teams(fixture)
    for event in _standing(fixture, score):
        if kind := event.kind:
            minute, team = max(event.time.elapsed or 0, 1), teams.get(event.team.id)
            yield FeedEvent(
                kind=kind,
                minute=minute,
                played=_minute(event) - 0.5,
                player_id=player_id(event.player.id),
                other_id=player_id(event.assist.id),
                # An own goal is listed for the team that it counts for.
                team=OPPONENT[team] if team and kind == "own_goal" else team,
            )


def _standing(fixture: Fixture, score: Mapping[Team, int]) -> list[Event]:
    """Without shoot-out kicks, and goals that are still listed though they have been ruled out.

    Neither is always marked, so a goal that may be one goes only if the score has no room for it.
    """
    teams, status = _teams(fixture), fixture.fixture.status
    events = [e for e in fixture.events or () if "shootout" not in (e.comments or "").lower()]
    ends = (status.elapsed, _clock(fixture)[0]) if status.short in ("P", "PEN") else ()
    reviews = [event for event in events if event.rules_out_a_goal]

    def may_be_a_kick(event: Event) -> bool:
        return event.time.elapsed in ends and event.kind in ("penalty_goal", "penalty_missed")

    def may_be_ruled_out(goal: Event) -> bool:
        his = (review for review in reviews if review.player.id == goal.player.id)
        return any(0 <= _minute(review) - _minute(goal) <= REVIEW_MINUTES for review in his)

    def name(event: Event) -> tuple[object, ...]:
        return event.kind, event.team.id, event.player.id, _minute(event)

    # A goal that is listed twice must not crowd out another.
    goals = once_each((event for event in events if event.kind in GOALS), name, _minute)
    goals.sort(key=_minute, reverse=True)
    listed = Counter(teams.get(goal.team.id) for goal in goals)
    for goal in goals:
        team = teams.get(goal.team.id)
        if team and listed[team] > score[team] and (may_be_a_kick(goal) or may_be_ruled_out(goal)):
            listed[team] -= 1
            events = [event for event in events if name(event) != name(goal)]
    return [e for e in events if e.kind != "penalty_missed" or not may_be_a_kick(e)]


def _minute(event: Event) -> int:
    return max(event.time.elapsed or 0, 1) + max(event.time.extra or 0, 0)


def _statistics(fixture: Fixture) -> dict[str, dict[Action, int]]:
    """Whoever has played has his minutes, so one with no figure at all is left out."""
    statistics: dict[str, dict[Action, int]] = {}
    for player, figures in _figures(fixture):
        counts = {a: n for at, a in replies.STATISTICS.items() if (n := _count(figures, *at))}
        if counts or _count(figures, "games", "minutes"):
            # Of two copies, the older has the lower counts.
            statistics[player] = dict(Counter(statistics.get(player)) | Counter(counts))
    return statistics


def _most_minutes(fixture: Fixture) -> int:
    return max((_count(figures, "games", "minutes") for _, figures in _figures(fixture)), default=0)


def _figures(fixture: Fixture) -> Iterator[tuple[str, Mapping[str, Any]]]:
    for listed in (player for team in fixture.players or () for player in team.players):
        for figures in listed.statistics:
            yield player_id(listed.player.id), figures


def _count(figures: Mapping[str, Any], group: str, name: str) -> int:
    try:
        count = msgspec.convert(figures[group][name], int, strict=False)
    except (KeyError, TypeError, msgspec.ValidationError):
        return 0
    return count if 0 < count <= MAX_COUNT else 0
