"""What a Sportmonks fixture means: a report while it is on, and a recording once it is over."""

from collections.abc import Iterable, Iterator
from typing import Any

import msgspec

from ftl_actors.feed.last_report import as_recording
from ftl_actors.feed.recording import Period, Recording, length, played_by, scoreboard_minute
from ftl_actors.feed.repeats import once_each, progress
from ftl_actors.feed.report import FeedEvent, Report
from ftl_actors.feed.snapshot import LineUps, Player, Team
from ftl_actors.feed.sportmonks import replies
from ftl_actors.feed.sportmonks.replies import Detail, Event, Fixture, Reply
from ftl_actors.refusals import UsageError
from ftl_actors.rules.config import Action
from ftl_actors.text.names import tidy

VENDOR = "sportmonks"
MAX_COUNT = 999


def player_id(number: int) -> str:
    return f"{VENDOR}:{number}"


def line_ups(fixture: Fixture) -> LineUps | None:
    """None until both teams have named their starters."""
    teams = _teams(fixture)
    listed = (
        Player(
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
    )
    players = once_each(listed, lambda player: player.id, lambda player: player.starter)
    if len({player.team for player in players if player.starter}) < 2:
        return None
    names = {team.meta.location: tidy(team.name) for team in fixture.participants}
    return LineUps(names["home"], names["away"], players)


def report(fixture: Fixture, now_seconds: float) -> Report:
    periods = _periods(fixture, now_seconds)
    played = length(periods.values())
    return Report(
        phase=fixture.phase,
        is_final=fixture.state_id in replies.FINAL_STATES,
        is_shoot_out=fixture.state_id == replies.SHOOT_OUT,
        played=played if periods else None,
        minute=scoreboard_minute(list(periods.values()), played),
        most_minutes=_most_minutes(fixture),
        score=_score(fixture),
        events=None if fixture.events is None else list(_incidents(fixture, periods)),
        statistics=_statistics(fixture),
    )


def distinct(found: Iterable[Fixture]) -> list[Fixture]:
    return once_each(
        found, lambda fixture: fixture.id, lambda fixture: progress(report(fixture, 0))
    )


def read_recording(document: Any) -> Recording:
    """Raises `UsageError`, or msgspec's `ValidationError`, unless it is one finished fixture."""
    items = (
        [document]
        if "state_id" in document
        else msgspec.convert(document, Reply, strict=False).items
    )
    found = distinct(msgspec.convert(item, Fixture, strict=False) for item in items)
    if len(found) != 1:
        raise UsageError(
            f"this Sportmonks reply holds {len(found) or 'no'} fixtures; one is needed"
        )
    (fixture,) = found
    named, periods = line_ups(fixture), list(_periods(fixture, 0).values())
    if fixture.phase != "ended" and fixture.state_id != replies.ABANDONED:
        raise UsageError(f"the fixture has not been played to its end (state {fixture.state_id})")
    if named is None or not length(periods):
        raise UsageError("the fixture lacks its participants, lineups or periods; include them")
    return as_recording(VENDOR, fixture.id, named, periods, report(fixture, 0))


def _teams(fixture: Fixture) -> dict[int | None, Team]:
    return {team.id: team.meta.location for team in fixture.participants}


def _score(fixture: Fixture) -> dict[Team, int] | None:
    current = [entry.score for entry in fixture.scores if entry.description.upper() == "CURRENT"]
    goals: dict[Team, int] = {score.participant: score.goals for score in current}
    return goals if len(goals) == 2 else None


def _periods(fixture: Fixture, now_seconds: float) -> dict[int | None, Period]:
    periods: dict[int | None, Period] = {}
    listed = once_each(
        fixture.periods,
        lambda period: (period.type_id, period.counts_from),
        lambda period: (period.minutes or 0, period.seconds or 0),
    )
    for period in sorted(listed, key=lambda period: period.counts_from or 0):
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


def _statistics(fixture: Fixture) -> dict[str, dict[Action, int]]:
    """Whoever has played has some detail, if only his minutes, so one with none is left out."""
    statistics: dict[str, dict[Action, int]] = {}
    for chosen in fixture.lineups:
        for detail in chosen.details:
            counts = statistics.setdefault(player_id(chosen.player_id or 0), {})
            if (action := replies.STATISTICS.get(detail.type_id)) and (count := _count(detail)):
                # Of two copies, the older has the lower count.
                counts[action] = max(count, counts.get(action, 0))
    return statistics


def _most_minutes(fixture: Fixture) -> int:
    details = (detail for chosen in fixture.lineups for detail in chosen.details)
    return max((_count(d) for d in details if d.type_id == replies.MINUTES_PLAYED), default=0)


def _count(detail: Detail) -> int:
    count = detail.value
    return int(count) if isinstance(count, int | float) and 0 < count <= MAX_COUNT else 0


def _when(event: Event, periods: dict[int | None, Period]) -> float:
    in_play, minute = list(periods.values()), event.minute or 0
    if event.period_id in periods:
        index = list(periods).index(event.period_id)
    else:
        index = max(sum(period.counts_from < minute for period in in_play) - 1, 0)
    return played_by(in_play, minute + (event.extra_minute or 0), index)


def _incidents(fixture: Fixture, periods: dict[int | None, Period]) -> Iterator[FeedEvent]:
    teams = _teams(fixture)
    # An event with no id is like no other. One that is rescinded in any copy is rescinded.
    listed = once_each(
        fixture.events or (), lambda e: e.id or object(), lambda e: bool(e.rescinded)
    )
    for event in listed:
        if event.type_id in replies.EVENTS and not event.rescinded:
            played = _when(event, periods)
            yield FeedEvent(
                kind=replies.EVENTS[event.type_id],
                minute=scoreboard_minute(list(periods.values()), played),
                played=played,
                player_id=player_id(event.player_id or 0),
                other_id=player_id(event.related_player_id or 0),
                team=teams.get(event.participant_id),
            )
