"""Matches as clients see them. A match's progress holds its noise seed, and is never shown."""

from datetime import date
from typing import Annotated, Literal, cast, get_args

from msgspec import Meta, Struct

from ftl_actors.feed.snapshot import Happening, Phase, Team
from ftl_actors.lua import instruments, matches
from ftl_actors.match.fixtures import moment
from ftl_actors.match.progress import Progress, progress_of
from ftl_actors.records import Match, MatchEvent, MatchState
from ftl_actors.refusals import Refusal, Unavailable
from ftl_actors.replica.commits import Commits
from ftl_actors.rules.config import Action, Role
from ftl_actors.rules.pricing import ACTIONS
from ftl_actors.rules.units import as_price
from ftl_actors.store.postgres import NOW_MS, Queries
from ftl_actors.store.redis import Redis
from ftl_actors.store.stores import Stores

_OVER: dict[str, Phase] = {"settling": "ended", "settled": "ended", "cancelled": "called_off"}
ShownState = Literal[MatchState, "void"]
_LATEST_START_MS = 3 * 3_600_000
_NO_STATS: dict[Action, int] = dict.fromkeys(get_args(Action), 0)


class TeamView(Struct):
    name: str
    score: int


class MatchSummary(Struct, kw_only=True, rename="camel"):
    id: str
    home: TeamView
    away: TeamView
    state: ShownState
    phase: Phase
    minute: int
    source: str
    #: How late its news may be, in the match's own seconds. Fills made meanwhile are corrected.
    lag_seconds: float
    #: For how long, by the wall clock, news may yet come that corrects a fill.
    settling_seconds: float
    #: The only actions that are counted in it, or None for all.
    actions: tuple[Action, ...] | None
    created_at: int
    due_at: Annotated[int, Meta(description="When it is, or was, to kick off")] | None
    due_on: Annotated[date, Meta(description="Its day, while its time is not known")] | None
    round: str | None
    has_line_ups: Annotated[bool, Meta(description="False while it is only a fixture")]
    kick_off_at: (
        Annotated[int, Meta(description="When it kicked off; before, any time that an admin gave")]
        | None
    )
    settled_at: int | None
    abandoned: Annotated[bool, Meta(description="It was cut short, and settled as it stood")]
    revisions: Annotated[int, Meta(description="How many changes admins have made to it")]
    correcting: Annotated[bool, Meta(description="A change after full time is still being paid")]
    stops_at: Annotated[int, Meta(description="Where a hand-run clock stops by itself")] | None


class PlayerView(Struct, kw_only=True, rename="camel"):
    instrument_id: str
    name: str
    team: str
    side: Team | None
    role: Role
    starter: bool
    on_pitch: bool
    minutes: float
    points: float
    #: His price is above its base while `points` is above this.
    expected_points: float
    stats: dict[Action, int]


class EventView(Struct, kw_only=True, rename="camel"):
    """A match event: something that one player did."""

    seq: Annotated[int, Meta(description="Its place in the match, from 1")]
    minute: int
    instrument_id: str
    name: Annotated[str, Meta(description="The player's")]
    action: Happening
    count: Annotated[int, Meta(description="Below zero, it takes back an earlier event")]
    points: Annotated[float, Meta(description="What it was worth")]
    total_points: Annotated[float, Meta(description="The player's points after it")]
    price: Annotated[float, Meta(description="His live base after it")]
    at: int
    incident_id: Annotated[str, Meta(description="What it is a part of, or a change to")] | None


class MatchView(MatchSummary, kw_only=True):
    players: list[PlayerView]
    #: Oldest first.
    events: list[EventView]


async def list_matches(
    redis: Redis, commits: Commits, limit: int = 100, skip: int = 0
) -> list[MatchSummary]:
    """Newest first."""
    found = await matches.read_newest(redis, limit, skip)
    await commits.catch_up()
    return [summarise(match) for match in found]


async def list_nearest(
    stores: Stores, commits: Commits, limit: int, skip: int
) -> list[MatchSummary]:
    """Those in play, and then those whose kick-off is nearest to now, past or to come."""
    await commits.catch_up()
    ids = await stores.postgres.fetchval(
        f"""SELECT array(
                SELECT id FROM matches
                ORDER BY state IN ('live', 'settling') DESC,
                         due_at IS NULL AND instrument_ids = '{{}}',
                         abs(coalesce(kick_off_at, due_at, created_at) - {NOW_MS}), id
                LIMIT $1 OFFSET $2)""",
        limit,
        skip,
    )
    found = await matches.read_each(stores.redis, ids)
    await commits.catch_up()
    return [summarise(match) for match in found]


async def list_upcoming(stores: Stores, limit: int, skip: int) -> list[MatchSummary]:
    """Those with a day that are yet to start, the soonest first. One may be a few hours late."""
    ids = await stores.postgres.fetchval(
        f"""SELECT array(
                SELECT id FROM matches WHERE state = 'scheduled'
                    AND due_at > {NOW_MS} - CASE WHEN is_day_only THEN 86400000 ELSE $3 END
                ORDER BY due_at, id LIMIT $1 OFFSET $2)""",
        limit,
        skip,
        _LATEST_START_MS,
    )
    return [summarise(match) for match in await matches.read_each(stores.redis, ids)]


async def view_match(
    stores: Stores, commits: Commits, match_id: str, events_after: int = 0
) -> MatchView:
    """One match, with its players and the committed events whose `seq` is over `events_after`."""
    match = await find_whole(stores, commits, match_id)
    progress = progress_of(match)
    ids = [entrant.instrument_id for entrant in progress.entrants]
    listed = {each.id: each for each in await instruments.read(stores.redis, ids)}
    events = await stores.postgres.rows(
        MatchEvent,
        # Later events may be of a player who has joined since the match was read.
        """SELECT * FROM match_events
           WHERE match_id = $1 AND seq > $2::bigint AND seq <= $3 ORDER BY seq""",
        match.id,
        events_after,
        match.event_count,
    )
    players = []
    for entrant in progress.entrants:
        instrument, line = listed[entrant.instrument_id], progress.priced.line(entrant.player_id)
        points, expected = points_so_far(progress, entrant.player_id)
        players.append(
            PlayerView(
                instrument_id=instrument.id,
                name=instrument.name,
                team=instrument.team,
                side=entrant.team,
                role=entrant.role,
                starter=entrant.starter,
                on_pitch=line.on_pitch,
                minutes=round(line.work(progress.priced.played).minutes, 1),
                points=round(points, 4),
                expected_points=round(expected, 2),
                stats=_NO_STATS | line.counts,
            )
        )
    summary = summarise(match)
    return MatchView(
        **{name: getattr(summary, name) for name in summary.__struct_fields__},
        players=players,
        events=[view_event(event, listed[event.instrument_id].name) for event in events],
    )


async def find(redis: Redis, match_id: str) -> Match:
    if match := await matches.read(redis, match_id):
        return match
    raise Refusal("not_found", "There is no such match.")


async def find_whole(stores: Stores, commits: Commits, match_id: str) -> Match:
    match = await find(stores.redis, match_id)
    # So that a score comes with its goal, and a settled match's payouts are in every history.
    await commits.catch_up()
    return await unabridged(stores.postgres, match)


async def unabridged(postgres: Queries, match: Match) -> Match:
    """Of a match that is over, Redis keeps only the progress that a summary needs."""
    if match.state not in ("settled", "cancelled"):
        return match
    query = "SELECT * FROM matches WHERE id = $1 AND version >= $2"
    for stored in await postgres.rows(Match, query, match.id, match.version):
        return stored
    raise Unavailable("Postgres has not committed the end of the match yet")


def summarise(match: Match) -> MatchSummary:
    progress = progress_of(match)
    is_hand_run = match.source == "hand"
    is_announced = match.state == "scheduled" and is_hand_run
    longest_lag = max(progress.lag_seconds, progress.count_lag_seconds)
    due_at, due_on = due_times(match)
    return MatchSummary(
        id=match.id,
        home=TeamView(match.home, match.home_score),
        away=TeamView(match.away, match.away_score),
        state=shown_state(match),
        phase=_OVER.get(match.state) or progress.priced.phase,
        minute=match.minute,
        source=match.source,
        lag_seconds=progress.lag_seconds,
        settling_seconds=progress.lag_seconds and longest_lag / progress.clock.speed,
        actions=None if progress.actions == ACTIONS else progress.actions,
        created_at=match.created_at,
        due_at=due_at,
        due_on=due_on,
        round=match.round,
        has_line_ups=match.state != "scheduled" or bool(match.instrument_ids),
        kick_off_at=due_at if is_announced else match.kick_off_at,
        settled_at=match.settled_at,
        abandoned=match.outcome == "abandoned",
        revisions=match.revisions,
        correcting=match.revised < match.revisions,
        stops_at=round(progress.clock.stops_at) if is_hand_run and match.state == "live" else None,
    )


def due_times(match: Match) -> tuple[int | None, date | None]:
    """Its kick-off time, or else its day."""
    if match.is_day_only and match.due_at:
        return None, moment(match.due_at).date()
    return match.due_at, None


def shown_state(match: Match) -> ShownState:
    return "void" if (match.state, match.outcome) == ("settled", "void") else match.state


def view_event(event: MatchEvent, name: str) -> EventView:
    return EventView(
        seq=event.seq,
        minute=event.minute,
        instrument_id=event.instrument_id,
        name=name,
        action=cast(Happening, event.action),
        count=event.count,
        points=event.points,
        total_points=event.total_points,
        price=as_price(event.price),
        at=event.at,
        incident_id=event.incident_id,
    )


def players_standing(progress: Progress) -> matches.Standing:
    ids = [entrant.player_id for entrant in progress.entrants]
    return matches.Standing(
        progress.priced.phase == "ended",
        [progress.priced.line(id).on_pitch for id in ids],
        [round(points_so_far(progress, id)[1], 2) for id in ids],
    )


def points_so_far(progress: Progress, player_id: str) -> tuple[float, float]:
    """What he has, and what is expected of him by now."""
    pricing, now = progress.pricing, progress.priced
    work = now.line(player_id).work(progress.truly_played(now))
    if player_id not in pricing.ratings:
        return 0, 0
    points = pricing.points_for(player_id, work)
    return points, points - pricing.surprise(player_id, work)
