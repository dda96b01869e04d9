"""What a Sportmonks fixture means: a snapshot while it is on, and a recording once it is over."""

import random
from collections import Counter
from collections.abc import Iterator
from typing import Any

import msgspec
from msgspec.structs import replace

from ftl_actors.feed.recording import (
    Goal,
    Period,
    Recording,
    in_order,
    length,
    played_by,
    scoreboard_minute,
)
from ftl_actors.feed.snapshot import (
    OPPONENT,
    LineUps,
    MatchSnapshot,
    Moment,
    Player,
    Team,
    lined_up,
)
from ftl_actors.feed.sportmonks import replies
from ftl_actors.feed.sportmonks.replies import Event, Fixture, Reply
from ftl_actors.feed.text import tidy
from ftl_actors.refusals import UsageError
from ftl_actors.rules.config import Action

VENDOR = "sportmonks"
MAX_COUNT = 999


def player_id(number: int) -> str:
    return f"{VENDOR}:{number}"


def line_ups(fixture: Fixture) -> LineUps | None:
    """None until both teams have named their starters."""
    teams = _teams(fixture)
    players = {
        chosen.player_id: Player(
            id=player_id(chosen.player_id),
            name=tidy(chosen.player_name or "") or f"Player {chosen.player_id}",
            team=teams[chosen.team_id],
            role=replies.ROLES.get(chosen.position_id, "MID"),
            starter=chosen.type_id == replies.STARTER,
        )
        for chosen in fixture.lineups
        if chosen.player_id
        and chosen.team_id in teams
        and chosen.type_id in (replies.STARTER, replies.BENCH)
    }
    if len({player.team for player in players.values() if player.starter}) < 2:
        return None
    names = {team.meta.location: tidy(team.name) for team in fixture.participants}
    return LineUps(names["home"], names["away"], list(players.values()))


def snapshot(fixture: Fixture, named: LineUps, now_seconds: float) -> MatchSnapshot:
    """How the fixture stands. Events come sooner than statistics, so the higher count is taken."""
    periods = _periods(fixture, now_seconds)
    played = length(periods.values())
    starters = lined_up(player.id for player in named.players if player.starter)
    told = starters.after(in_order(_moments(fixture, periods), periods.values()))
    statistics, score = _statistics(fixture), _score(fixture)
    lines = {}
    for player in named.players:
        line = told.line(player.id)
        counts = Counter(line.counts) | statistics.get(player.id, Counter())
        lines[player.id] = replace(line, counts=dict(counts))
    return MatchSnapshot(
        phase=fixture.phase,
        played=played,
        minute=scoreboard_minute(list(periods.values()), played),
        home_score=score["home"],
        away_score=score["away"],
        lines=lines,
    )


def read_recording(document: Any) -> Recording:
    """Raises `UsageError`, or msgspec's `ValidationError`, unless it is one finished fixture."""
    items = (
        [document]
        if "state_id" in document
        else msgspec.convert(document, Reply, strict=False).items
    )
    if len(items) != 1:
        raise UsageError(
            f"this Sportmonks reply holds {len(items) or 'no'} fixtures; one is needed"
        )
    fixture = msgspec.convert(items[0], Fixture, strict=False)
    named, by_id = line_ups(fixture), _periods(fixture, 0)
    periods = list(by_id.values())
    if fixture.phase != "ended":
        raise UsageError(f"the fixture has not been played to its end (state {fixture.state_id})")
    if named is None or not length(periods):
        raise UsageError("the fixture lacks its participants, lineups or periods; include them")

    final = snapshot(fixture, named, 0)
    goals = list(_goals(fixture, by_id, named))
    for team, score in _score(fixture).items():
        goals += [Goal(final.played, team)] * (score - sum(goal.team == team for goal in goals))
    moments = [moment for moment in _moments(fixture, by_id) if moment.player_id in final.lines]
    moments += _spread(final, named, moments, goals, random.Random(fixture.id))
    return Recording(
        vendor=VENDOR,
        fixture_id=str(fixture.id),
        line_ups=named,
        periods=periods,
        goals=goals,
        moments=in_order(moments, periods),
    )


def _teams(fixture: Fixture) -> dict[int | None, Team]:
    return {team.id: team.meta.location for team in fixture.participants}


def _score(fixture: Fixture) -> dict[Team, int]:
    current = (entry.score for entry in fixture.scores if entry.description == "CURRENT")
    return {"home": 0, "away": 0, **{score.participant: score.goals for score in current}}


def _periods(fixture: Fixture, now_seconds: float) -> dict[int | None, Period]:
    periods: dict[int | None, Period] = {}
    for period in sorted(fixture.periods, key=lambda period: period.counts_from or 0):
        counts_from = period.counts_from or 0
        if period.type_id == replies.SHOOT_OUT_PERIOD:
            continue
        if period.minutes is not None:
            minutes = period.minutes + (period.seconds or 0) / 60 - counts_from
        elif period.started:
            minutes = ((period.ended or now_seconds) - period.started) / 60
        else:
            continue
        periods[period.id] = Period(counts_from, max(minutes, 0))
    return periods


def _statistics(fixture: Fixture) -> dict[str, Counter[Action]]:
    statistics: dict[str, Counter[Action]] = {}
    for chosen in fixture.lineups:
        counts = statistics.setdefault(player_id(chosen.player_id or 0), Counter())
        for detail in chosen.details:
            action, count = replies.STATISTICS.get(detail.type_id), detail.value
            if action and isinstance(count, int | float) and 0 < count <= MAX_COUNT:
                # A second yellow may also be listed as a yellow and as a red. It is one red.
                counts[action] = 1 if action in replies.CARDS.values() else int(count)
    return statistics


def _standing_events(fixture: Fixture) -> list[Event]:
    """The events that count. If they hold more goals than the score, one has been struck off."""
    events = [event for event in fixture.events if not event.rescinded]
    scoring = (replies.GOAL, replies.OWN_GOAL, replies.PENALTY)
    if sum(event.type_id in scoring for event in events) > sum(_score(fixture).values()):
        return [event for event in events if event.type_id not in scoring]
    return events


def _when(event: Event, periods: dict[int | None, Period]) -> float:
    in_play, minute = list(periods.values()), event.minute or 0
    if event.period_id in periods:
        index = list(periods).index(event.period_id)
    else:
        index = max(sum(period.counts_from < minute for period in in_play) - 1, 0)
    return played_by(in_play, minute + (event.extra_minute or 0), index)


def _moments(fixture: Fixture, periods: dict[int | None, Period]) -> Iterator[Moment]:
    for event in _standing_events(fixture):
        played = _when(event, periods)
        player, other = player_id(event.player_id or 0), player_id(event.related_player_id or 0)
        if event.type_id == replies.SUBSTITUTION:
            yield Moment(played, other, "sub_off")
            yield Moment(played, player, "sub_on")
        elif event.type_id in replies.CARDS:
            yield Moment(played, player, replies.CARDS[event.type_id])
        elif event.type_id == replies.OWN_GOAL:
            yield Moment(played, player, "own_goal")
        elif event.type_id in (replies.GOAL, replies.PENALTY):
            yield Moment(played, player, "shot_on_target")
            yield Moment(played, player, "goal")
            if event.type_id == replies.GOAL:
                yield Moment(played, other, "assist")


def _goals(fixture: Fixture, periods: dict[int | None, Period], named: LineUps) -> Iterator[Goal]:
    teams, team_of = _teams(fixture), {player.id: player.team for player in named.players}
    for event in _standing_events(fixture):
        team = team_of.get(player_id(event.player_id or 0)) or teams.get(event.participant_id)
        if team and event.type_id in (replies.GOAL, replies.PENALTY):
            yield Goal(_when(event, periods), team)
        elif team and event.type_id == replies.OWN_GOAL:
            yield Goal(_when(event, periods), OPPONENT[team])


def _spread(
    final: MatchSnapshot,
    named: LineUps,
    told: list[Moment],
    goals: list[Goal],
    chance: random.Random,
) -> list[Moment]:
    """Times for the counts that no event tells of, within each player's time on the pitch."""
    timed = Counter((moment.player_id, moment.what) for moment in told)
    moments = []
    for player in named.players:
        line = final.line(player.id)
        on = line.crossings[0] if line.crossings else 0
        off = line.crossings[1] if len(line.crossings) > 1 else final.played
        against = [g.played for g in goals if g.team != player.team and on <= g.played <= off]
        for action, count in sorted(line.counts.items()):
            for _ in range(count - timed[player.id, action]):
                beaten = action == "goal_conceded" and against
                played = against.pop() if beaten else chance.uniform(on, off)
                moments.append(Moment(played, player.id, action))
    return moments
