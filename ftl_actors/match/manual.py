"""Scheduling a match that is run by hand, and an operator's hold on any match's clock."""

import uuid
from collections.abc import Callable
from datetime import date
from typing import Annotated

from msgspec import UNSET, Meta, Struct, UnsetType
from msgspec.structs import replace

from ftl_actors.feed import vendors
from ftl_actors.feed.report import TOLD_BY_EVENTS
from ftl_actors.feed.snapshot import Happening, Team
from ftl_actors.lua import instruments, matches
from ftl_actors.match import edits, hand_clock
from ftl_actors.match.edits import Asker
from ftl_actors.match.fixtures import (
    MAX_PLAYERS,
    Fixture,
    Squads,
    as_hand_fixture,
    fixture_of,
    is_placeholder,
    moment,
)
from ftl_actors.match.kick_off import kick_off
from ftl_actors.match.operated import Change, Id, Unchanged, answer, change_match, durable, edited
from ftl_actors.match.previews import Preview
from ftl_actors.match.progress import (
    Clock,
    Entrant,
    Progress,
    new_match,
    progress_of,
    with_progress,
)
from ftl_actors.match.views import MatchView, find, find_whole
from ftl_actors.process import game_time
from ftl_actors.records import Match
from ftl_actors.refusals import Refusal, invalid
from ftl_actors.replica.commits import Commits
from ftl_actors.replica.config import LiveConfig
from ftl_actors.rules.config import MAX_LAG_SECONDS
from ftl_actors.rules.pricing import ACTIONS
from ftl_actors.store.redis import Redis
from ftl_actors.store.stores import Stores
from ftl_actors.text.names import MAX_NAME_LENGTH, spelling_key, tidy
from ftl_actors.words import t

Name = Annotated[str, Meta(min_length=1, max_length=MAX_NAME_LENGTH)]
Lag = Annotated[
    float, Meta(ge=0, le=MAX_LAG_SECONDS, description="How late its events may be entered")
]
Actions = Annotated[
    list[Happening],
    Meta(min_length=1, max_length=100, description="Only these are entered, and expected"),
]
#: From 2001 to 2100, so that a time in seconds is refused and does not pass for 1970.
KickOff = Annotated[
    int, Meta(ge=10**12, le=4_133_980_800_000, description="Shown to fans. It starts nothing")
]
Day = Annotated[date, Meta(description="Its day, while its time is not known")]
Round = Annotated[str, Meta(max_length=MAX_NAME_LENGTH)]


class NewMatch(Struct, rename="camel"):
    """With no `instrumentIds`, the line-ups are guessed from the squads, once both have one."""

    home: Name
    away: Name
    instrument_ids: Annotated[list[Id], Meta(min_length=1, max_length=MAX_PLAYERS)] | None = None
    bench_ids: Annotated[list[Id], Meta(max_length=MAX_PLAYERS)] = []
    lag_seconds: Lag | None = None
    actions: Actions | None = None
    kick_off_at: KickOff | None = None
    kick_off_on: Day | None = None
    round: Round | None = None


class NewLineUps(Struct, rename="camel", forbid_unknown_fields=True):
    """`lagSeconds` and `actions` stay as they are if they are left out."""

    instrument_ids: Annotated[list[Id], Meta(min_length=1, max_length=MAX_PLAYERS)]
    bench_ids: Annotated[list[Id], Meta(max_length=MAX_PLAYERS)] = []
    lag_seconds: Lag | None = None
    actions: Actions | None = None


class NewClock(edits.Request, kw_only=True):
    minute: edits.Minute | None = None
    stops_at: Annotated[edits.Minute, Meta(description="Where it stops by itself")] | None = None


class MatchChange(NewClock, kw_only=True):
    """What is left out stays as it is, and null takes a time or a round away."""

    home: Name | None = None
    away: Name | None = None
    kick_off_at: KickOff | UnsetType | None = UNSET
    kick_off_on: Day | UnsetType | None = UNSET
    round: Round | UnsetType | None = UNSET

    @property
    def is_of_time(self) -> bool:
        return self.kick_off_at is not UNSET or self.kick_off_on is not UNSET


async def create(stores: Stores, commits: Commits, config: LiveConfig, new: NewMatch) -> MatchView:
    fixture = _checked(Fixture(new.home, new.away, _when(new), new.round))
    progress = Progress(vendor="hand", lag_seconds=config.settings.hand_lag_seconds)
    if not new.instrument_ids:
        if new.bench_ids:
            raise invalid("benchIds", "needs instrumentIds")
        progress = replace(progress, actions=TOLD_BY_EVENTS)
    progress = await _lined_up(stores.redis, progress, fixture.home, fixture.away, new)
    match = new_match(str(uuid.uuid4()), "hand", fixture.home, fixture.away, progress, None)
    match = as_hand_fixture(match, fixture, await Squads.read(stores.redis))
    await durable(commits, await matches.create(stores.redis, match))
    return await answer(stores, commits, match.id)


async def change(
    stores: Stores, commits: Commits, match_id: str, asker: Asker, new: MatchChange
) -> MatchView | Preview:
    """Change its fixture, or else its clock."""
    if not (new.home or new.away or new.is_of_time or new.round is not UNSET):
        return await set_clock(stores, commits, match_id, asker, new)
    if new.preview:
        raise invalid("preview", "is only for a change of the clock")
    if new.minute is not None or new.stops_at is not None:
        if new.home or new.away or new.is_of_time:
            raise invalid("minute", "cannot be changed together with the teams or the kick-off")
        await set_clock(stores, commits, match_id, asker, new)
    while True:
        match = await find_whole(stores, commits, match_id)
        changed = await _with_fixture(stores.redis, match, new)
        try:
            saved = await matches.schedule(stores.redis, [], [changed] * (changed != match))
        except Refusal as refusal:
            if not refusal.figures.get("stale"):
                raise
        else:
            await durable(commits, saved)
            return await answer(stores, commits, match_id)


async def _with_fixture(redis: Redis, match: Match, new: MatchChange) -> Match:
    if new.round is not UNSET and (name := tidy(new.round or "") or None) != match.round:
        pinned = [each for each in match.pinned if each != "round"] + ["round"] * bool(name)
        match = replace(match, round=name, pinned=pinned)
    was = fixture_of(match)
    when = _when(new) if new.is_of_time else was.when
    fixture = Fixture(new.home or was.home, new.away or was.away, when, was.round)
    if fixture == was:
        return match
    if match.state != "scheduled":
        raise Refusal("conflict", f"The match is {match.state}.", state=match.state)
    if match.source != "hand":
        raise Refusal("conflict", "This match takes its teams and its time from its feed.")
    return as_hand_fixture(match, _checked(fixture), await Squads.read(redis))


def _checked(fixture: Fixture) -> Fixture:
    home, away = tidy(fixture.home), tidy(fixture.away)
    if not home or not away:
        raise invalid("away" if home else "home", "must not be blank")
    if spelling_key(home) == spelling_key(away) and not is_placeholder(home):
        raise invalid("away", "must differ from home")
    return fixture


def _when(new: NewMatch | MatchChange) -> date | None:
    at, day = new.kick_off_at or None, new.kick_off_on or None
    if at and day:
        raise invalid("kickOffOn", "is for a match with no kickOffAt")
    if day and not 2001 <= day.year <= 2100:
        raise invalid("kickOffOn", "must be from 2001 to 2100")
    return moment(at) if at else day


async def set_line_ups(
    stores: Stores, commits: Commits, match_id: str, new: NewLineUps
) -> MatchView:
    match = await find(stores.redis, match_id)
    if match.source != "hand":
        raise Refusal("conflict", "This match takes its line-ups from its feed.")
    if match.state != "scheduled":
        raise Refusal("conflict", f"The match is {match.state}.", state=match.state)
    progress = await _lined_up(stores.redis, progress_of(match), match.home, match.away, new)
    await durable(commits, await matches.save(stores.redis, with_progress(match, progress)))
    return await answer(stores, commits, match_id)


async def start(stores: Stores, commits: Commits, config: LiveConfig, match_id: str) -> MatchView:
    """Kick off, or go on after a pause or a halt."""
    match = _on_our_clock(await find(stores.redis, match_id))
    if match.state == "scheduled":
        if not match.instrument_ids:
            match = await _with_likely_line_ups(stores.redis, match)
        await durable(commits, await kick_off(stores.redis, stores.postgres, config, match))
    else:
        await _wind(stores, commits, match_id, lambda clock: hand_clock.with_room(clock.started()))
    return await answer(stores, commits, match_id, lambda now: now.priced.phase == "playing")


async def _with_likely_line_ups(redis: Redis, match: Match) -> Match:
    """Its teams' squads may have come since it was listed."""
    squads = await Squads.read(redis)
    lined_up = as_hand_fixture(match, fixture_of(match), squads)
    for team in (match.home, match.away):
        if team not in squads:
            raise Refusal(
                "conflict", t("No players are listed for {team}, so it cannot kick off.", team=team)
            )
    if not lined_up.instrument_ids:
        raise Refusal(
            "conflict", t("A match holds {most} players, so pick its line-ups.", most=MAX_PLAYERS)
        )
    return (await matches.save(redis, lined_up)).value


async def pause(stores: Stores, commits: Commits, match_id: str) -> MatchView:
    """Stop the clock. Trading goes on, as at half time."""
    _on_our_clock(await find(stores.redis, match_id))
    await _wind(stores, commits, match_id, lambda clock: replace(clock.stopped(), is_halted=False))
    return await answer(stores, commits, match_id, lambda now: now.priced.phase == "break")


async def set_clock(
    stores: Stores, commits: Commits, match_id: str, asker: Asker, new: NewClock
) -> MatchView | Preview:
    """The drift that this adds or takes back is late news, so nobody gains by a wrong clock."""
    if (await find(stores.redis, match_id)).source != "hand":
        raise Refusal("conflict", "This match takes its clock from its feed.")

    def limited(progress: Progress) -> Progress:
        if new.stops_at is None:
            return progress
        if new.stops_at <= progress.clock.played():
            raise invalid("stopsAt", "must be later than the clock is")
        return replace(progress, clock=replace(progress.clock, stops_at=new.stops_at))

    def change(progress: Progress) -> Change:
        minute, now = new.minute, game_time.now()
        was = hand_clock.standing(progress).minute
        if minute is None or (minute == was and new.stops_at is not None):
            return Change.to(limited(progress))
        if minute == was:
            raise Unchanged
        update = edited(
            asker.allowed(progress), lambda it: limited(hand_clock.set_to(it, minute, now)), now
        )
        description = t(
            "The clock is put from minute {was} to minute {minute}.", was=was, minute=minute
        )
        return Change(update, asker.ruling(description, new.reason))

    return await edits.carry_out(stores, commits, match_id, change, asker, new, "clock")


async def _wind(
    stores: Stores, commits: Commits, match_id: str, wind: Callable[[Clock], Clock]
) -> None:
    await change_match(
        stores, commits, match_id, lambda now: Change.to(replace(now, clock=wind(now.clock)))
    )


async def _lined_up(
    redis: Redis, progress: Progress, home: str, away: str, new: NewMatch | NewLineUps
) -> Progress:
    starters = new.instrument_ids or []
    ids = [*starters, *new.bench_ids]
    if len(set(ids)) < len(ids):
        twice = len(set(starters)) < len(starters)
        raise invalid("instrumentIds" if twice else "benchIds", "names a player twice")
    listed = {each.id: each for each in await instruments.read(redis, ids)} if ids else {}
    if unknown := next((each for each in ids if each not in listed), None):
        raise Refusal("not_found", "There is no such instrument.", instrumentId=unknown)
    teams: dict[str, Team] = {spelling_key(home): "home", spelling_key(away): "away"}
    entrants = [
        Entrant(id, id, teams.get(spelling_key(each.team)), each.role, id in starters)
        for id, each in listed.items()
    ]
    return replace(
        progress,
        entrants=entrants,
        lag_seconds=progress.lag_seconds if new.lag_seconds is None else new.lag_seconds,
        # Substitutions may be named too, but every match takes those.
        actions=tuple(each for each in ACTIONS if each in (new.actions or progress.actions)),
    )


def _on_our_clock(match: Match) -> Match:
    if match.source in vendors.SOURCES:
        raise Refusal("conflict", "This match takes its clock from its feed.")
    return match
