"""Running a match by hand. An operator's event moves prices in the script that saves it.

Each call answers once what it did has been priced and committed.
"""

import math
import time
import uuid
from collections.abc import Callable, Collection, Iterator
from typing import Annotated

import trio
from msgspec import Meta, Struct, to_builtins
from msgspec.structs import replace

from ftl_actors.feed.snapshot import OPPONENT, Happening, Line, MatchSnapshot, Moment, Team
from ftl_actors.feed.text import MAX_NAME_LENGTH, tidy
from ftl_actors.instrument.full_time import blow_whistle
from ftl_actors.lua import instruments, matches
from ftl_actors.lua.matches import RequestId
from ftl_actors.lua.orders import fingerprint
from ftl_actors.lua.script import Result
from ftl_actors.match import pricer, vendors
from ftl_actors.match.kick_off import kick_off
from ftl_actors.match.progress import Entrant, Progress, new_match, progress_of, with_progress
from ftl_actors.match.views import MatchView, find, view_match
from ftl_actors.records import Match
from ftl_actors.refusals import Refusal, Unavailable, invalid
from ftl_actors.replica.commits import Commits
from ftl_actors.replica.config import LiveConfig
from ftl_actors.rules.config import MAX_LAG_SECONDS, Action
from ftl_actors.rules.pricing import ACTIONS
from ftl_actors.store.postgres import Postgres
from ftl_actors.store.redis import Redis
from ftl_actors.store.stores import Stores

MAX_PLAYERS = 100
MAX_SECONDS_AGO = 3_600
#: A player can be shown a card on the bench, but a second yellow or a red is his last.
MOST_CARDS = {"yellow_card": 2, "red_card": 1}
#: How long a call waits for the match's actor, and how often it looks.
PATIENCE_SECONDS = 10
POLL_SECONDS = 0.02

Name = Annotated[str, Meta(min_length=1, max_length=MAX_NAME_LENGTH)]
Id = Annotated[str, Meta(min_length=1, max_length=64)]
Lag = Annotated[
    float, Meta(ge=0, le=MAX_LAG_SECONDS, description="How late its events may be entered")
]
Actions = Annotated[
    list[Happening],
    Meta(min_length=1, max_length=100, description="Only these are entered, and expected"),
]
SecondsAgo = Annotated[
    float, Meta(ge=0, le=MAX_SECONDS_AGO, description="When it happened, in place of the lag")
]
#: From 2001 to 2100, so that a time in seconds is refused and does not pass for 1970.
KickOff = Annotated[
    int, Meta(ge=10**12, le=4_133_980_800_000, description="Shown to fans. It starts nothing")
]


class NewMatch(Struct, rename="camel"):
    home: Name
    away: Name
    instrument_ids: Annotated[list[Id], Meta(min_length=1, max_length=MAX_PLAYERS)]
    bench_ids: Annotated[list[Id], Meta(max_length=MAX_PLAYERS)] = []
    lag_seconds: Lag | None = None
    actions: Actions | None = None
    kick_off_at: KickOff | None = None


class NewEvent(Struct, rename="camel"):
    instrument_id: Id
    action: Happening
    client_request_id: Id
    count: Annotated[int, Meta(ge=-20, le=20, description="-1 undoes one")] = 1
    seconds_ago: SecondsAgo | None = None


async def create(stores: Stores, commits: Commits, config: LiveConfig, new: NewMatch) -> MatchView:
    home, away, ids = tidy(new.home), tidy(new.away), [*new.instrument_ids, *new.bench_ids]
    if not home or not away:
        raise invalid("away" if home else "home", "must not be blank")
    if home.casefold() == away.casefold():
        raise invalid("away", "must differ from home")
    if len(set(ids)) < len(ids):
        twice = len(set(new.instrument_ids)) < len(new.instrument_ids)
        raise invalid("instrumentIds" if twice else "benchIds", "names a player twice")
    listed = {each.id: each for each in await instruments.read(stores.redis, ids)}
    if unknown := next((each for each in ids if each not in listed), None):
        raise Refusal("not_found", "There is no such instrument.", instrumentId=unknown)
    teams: dict[str, Team] = {home.casefold(): "home", away.casefold(): "away"}
    entrants = [
        Entrant(id, id, teams.get(tidy(each.team).casefold()), each.role, id in new.instrument_ids)
        for id, each in listed.items()
    ]
    lag = config.settings.hand_lag_seconds if new.lag_seconds is None else new.lag_seconds
    progress = Progress(
        vendor="hand", actions=_in_order(new.actions or ACTIONS), entrants=entrants, lag_seconds=lag
    )
    match = new_match(str(uuid.uuid4()), "hand", home, away, progress, None)
    match = replace(match, due_at=new.kick_off_at)
    await _durable(commits, await matches.create(stores.redis, match))
    return await _answer(stores, commits, match.id)


async def start(stores: Stores, commits: Commits, config: LiveConfig, match_id: str) -> MatchView:
    """Kick off, or go on after a pause."""
    match = _on_our_clock(await find(stores.redis, match_id))
    if match.state == "scheduled":
        await _durable(commits, await kick_off(stores.redis, stores.postgres, config, match))
    else:
        await _change(
            stores.redis, commits, match_id, lambda now: replace(now, clock=now.clock.started())
        )
    return await _answer(stores, commits, match_id, lambda now: now.priced.phase == "playing")


async def pause(stores: Stores, commits: Commits, match_id: str) -> MatchView:
    """Stop the clock. Trading goes on, as at half time."""
    _on_our_clock(await find(stores.redis, match_id))
    await _change(
        stores.redis, commits, match_id, lambda now: replace(now, clock=now.clock.stopped())
    )
    return await _answer(stores, commits, match_id, lambda now: now.priced.phase == "break")


async def finish(stores: Stores, commits: Commits, match_id: str) -> MatchView:
    """Start settlement, of a match from any feed. Safe to repeat."""
    match = await find(stores.redis, match_id)
    if match.state != "live":
        await _durable(commits, await blow_whistle(stores.redis, match_id))
        return await _answer(stores, commits, match_id)
    try:
        await _change(stores.redis, commits, match_id, _whistled)
    except Refusal as refusal:
        # A conflict says that it is ending already.
        if refusal.code != "conflict":
            raise
    return await _answer(stores, commits, match_id, lambda _: False)


async def add_event(
    stores: Stores, commits: Commits, match_id: str, user_id: str, event: NewEvent
) -> MatchView:
    """Safe to repeat with the same `client_request_id`."""
    if (await find(stores.redis, match_id)).source != "hand":
        raise Refusal("conflict", "This match takes its events from its feed.")
    if event.count == 0:
        raise invalid("count", "must not be 0")
    # A field that is left out must not change the fingerprint, which outlives an upgrade.
    sent = {name: value for name, value in to_builtins(event).items() if value is not None}
    request = RequestId(user_id, event.client_request_id, fingerprint(match_id, sent))
    happened_at = None if event.seconds_ago is None else time.time() - event.seconds_ago
    await _change(
        stores.redis, commits, match_id, lambda now: _entered(now, event), request, happened_at
    )
    return await _answer(stores, commits, match_id)


def snapshots(progress: Progress, happened_at: float | None = None) -> Iterator[MatchSnapshot]:
    """The match after each moment that is waiting to be priced, and last as it stands now."""
    teams = {entrant.player_id: entrant.team for entrant in progress.entrants}

    played = max(progress.clock.played(), progress.priced.played)

    def scored(snapshot: MatchSnapshot) -> MatchSnapshot:
        score = {"home": 0, "away": 0}
        for player_id, line in snapshot.lines.items():
            if team := teams[player_id]:
                score[team] += line.counts.get("goal", 0)
                score[OPPONENT[team]] += line.counts.get("own_goal", 0)
        return replace(
            snapshot,
            phase="break" if progress.clock.running_since is None else "playing",
            played=played,
            minute=math.ceil(played),
            home_score=score["home"],
            away_score=score["away"],
        )

    snapshot = progress.priced
    for moment in progress.pending:
        snapshot = scored(snapshot.after([moment]))
        yield replace(snapshot, happened_at=happened_at)
    yield scored(snapshot)


def as_operated(progress: Progress, now: MatchSnapshot) -> MatchSnapshot:
    """The match as it stands, once an operator's pause or whistle is counted."""
    if progress.whistled:
        return replace(now, phase="ended")
    if progress.clock.running_since is None and now.phase != "ended":
        return replace(now, phase="break")
    return now


def _in_order(named: Collection[Happening]) -> tuple[Action, ...]:
    """Substitutions may be named too, but every match takes those."""
    return tuple(action for action in ACTIONS if action in named)


def _on_our_clock(match: Match) -> Match:
    if match.source in vendors.SOURCES:
        raise Refusal("conflict", "This match takes its clock from its feed.")
    return match


def _whistled(progress: Progress) -> Progress:
    return replace(progress, whistled=True, clock=progress.clock.stopped())


def _entered(progress: Progress, event: NewEvent) -> Progress:
    if all(entrant.instrument_id != event.instrument_id for entrant in progress.entrants):
        raise invalid("instrumentId", "is not a player of this match")
    if event.action not in (*progress.actions, "sub_on", "sub_off"):
        raise invalid("action", f"is {event.action}, which this match does not count")
    line = progress.priced.after(progress.pending).line(event.instrument_id)
    played = then = progress.clock.played()
    if event.seconds_ago is not None:
        then = played + min(progress.lag_seconds - event.seconds_ago, 0) / 60
    _check(line, event, then)
    # Once the clock has stopped, seconds ago no longer tell the minute of play.
    if progress.clock.running_since is not None:
        played = max(then, 0, *line.crossings)
    moments = [Moment(played, event.instrument_id, event.action, event.count)]
    if event.action == "red_card" and event.count < 0 and line.crossings:
        moments.append(Moment(played, event.instrument_id, "sub_on"))
    return replace(progress, pending=[*progress.pending, *moments])


def _check(line: Line, event: NewEvent, played: float) -> None:
    """Refuse an event that cannot have happened, `played` minutes into the match."""
    if event.action == "sub_on" or event.action == "sub_off":
        coming_on = (event.action == "sub_on") == (event.count > 0)
        if coming_on == line.on_pitch:
            where = "on" if coming_on else "off"
            raise Refusal("conflict", f"The player is {where} the pitch already.")
        if coming_on and "red_card" in line.counts:
            raise Refusal("conflict", "The player has been sent off.")
    elif line.counts.get(event.action, 0) + event.count < 0:
        raise invalid("count", f"undoes more than the player has of {event.action}")
    elif event.count < 0:
        return
    elif most := MOST_CARDS.get(event.action):
        if line.counts.get(event.action, 0) + event.count > most:
            raise Refusal("conflict", f"A player can have {most} of {event.action} at most.")
    elif not line.crossings:
        raise Refusal("conflict", "The player has not been on the pitch.")
    elif not line.on_pitch and (event.seconds_ago is None or played > line.crossings[-1]):
        raise Refusal(
            "conflict", "The player has left the pitch. If it was before that, say how long ago."
        )


async def _change(
    redis: Redis,
    commits: Commits,
    match_id: str,
    change: Callable[[Progress], Progress],
    request: RequestId | None = None,
    happened_at: float | None = None,
) -> None:
    """Change a live match's progress, starting over whenever someone else gets in first."""
    while True:
        try:
            match = await find(redis, match_id)
            saved = await _try_change(redis, match, change, request, happened_at)
        except Refusal as refusal:
            if not refusal.figures.get("stale"):
                raise
        else:
            return await _durable(commits, saved)


async def _try_change(
    redis: Redis,
    match: Match,
    change: Callable[[Progress], Progress],
    request: RequestId | None,
    happened_at: float | None,
) -> Result[Match]:
    progress = progress_of(match)
    try:
        if match.state != "live" or progress.whistled:
            state = "settling" if match.state == "live" else match.state
            raise Refusal("conflict", f"The match is {state}.", state=state)
        progress = change(progress)
    except Refusal as refusal:
        if request is None:
            raise
        # A repeat may be refused for what it did itself. No match has this version, so only a
        # request that is already known gets through.
        try:
            return await matches.save(redis, replace(match, version=-1), request=request)
        except Refusal as other:
            raise (refusal if other.code == "conflict" else other) from None
    if not progress.pending:
        return await matches.save(redis, with_progress(match, progress), request=request)
    *moments, now = snapshots(progress, happened_at)
    moments.append(as_operated(progress, now))
    progress, events, steps = pricer.update(replace(progress, pending=[]), moments, time.time())
    return await matches.save(redis, with_progress(match, progress), events, steps, request=request)


async def _durable(commits: Commits, change: Result[Match]) -> None:
    if not await commits.wait(change.receipt, trio.current_time() + PATIENCE_SECONDS):
        raise Unavailable("Postgres has not committed the change yet")


async def _answer(
    stores: Stores,
    commits: Commits,
    match_id: str,
    is_priced: Callable[[Progress], bool] = lambda _: True,
) -> MatchView:
    with trio.move_on_after(PATIENCE_SECONDS):
        match = await find(stores.redis, match_id)
        while match.state == "live" and not is_priced(progress_of(match)):
            await trio.sleep(POLL_SECONDS)
            match = await find(stores.redis, match_id)
        await _committed(stores.postgres, match)
        return await view_match(stores, commits, match_id)
    raise Unavailable("the worker has not taken up the change to the match")


async def _committed(postgres: Postgres, match: Match) -> None:
    """Wait for what the actor did too, since the view takes its events from Postgres."""
    query = "SELECT true FROM matches WHERE id = $1 AND version >= $2"
    while not await postgres.fetchval(query, match.id, match.version):
        await trio.sleep(POLL_SECONDS)
