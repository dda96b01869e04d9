"""Changing a match from the API. News moves prices in the script that saves it.

Each call answers once what it did has been priced and committed.
"""

from collections.abc import Callable
from typing import Annotated, NamedTuple

import trio
from msgspec import Meta
from msgspec.structs import replace

from ftl_actors.feed.snapshot import MatchSnapshot
from ftl_actors.instrument import fills
from ftl_actors.lua import matches
from ftl_actors.lua.matches import RequestId
from ftl_actors.lua.script import Result
from ftl_actors.match import hand_clock, news, pricer, revisions
from ftl_actors.match.incidents import difference, rewritten
from ftl_actors.match.news import Drift
from ftl_actors.match.pricer import Update
from ftl_actors.match.progress import Progress, progress_of, standing_progress, with_progress
from ftl_actors.match.revisions import Ruling
from ftl_actors.match.views import MatchView, find, players_standing, unabridged, view_match
from ftl_actors.records import Match, Outcome
from ftl_actors.refusals import Refusal, Unavailable
from ftl_actors.replica.commits import Commits
from ftl_actors.store.postgres import Postgres
from ftl_actors.store.stores import Stores

MAX_SECONDS_AGO = 3_600
#: How long a call waits for the match's actor, and how often it looks.
PATIENCE_SECONDS = 10
POLL_SECONDS = 0.02

Id = Annotated[str, Meta(min_length=1, max_length=64)]
SecondsAgo = Annotated[
    float, Meta(ge=0, le=MAX_SECONDS_AGO, description="When it happened, in place of the lag")
]


class Change(NamedTuple):
    update: Update
    #: Makes it a revision, which goes on record, and may come after the whistle.
    ruling: Ruling | None = None
    outcome: Outcome | None = None

    @classmethod
    def to(cls, progress: Progress) -> "Change":
        """One that the match's actor is left to price."""
        return cls(Update(progress, [], []))


class Unchanged(Exception):
    """The match is already as a change would make it."""


def as_operated(progress: Progress, now: MatchSnapshot) -> MatchSnapshot:
    """The match as it stands, once an operator's pause or whistle is counted."""
    if progress.whistled:
        return replace(now, phase="ended")
    if progress.clock.running_since is None and now.phase == "playing":
        return replace(now, phase="break")
    return now


def edited(
    progress: Progress,
    edit: Callable[[Progress], Progress],
    now: float,
    *,
    is_fresh: bool = False,
) -> Update:
    """Give a match other incidents or another clock, as one step of the prices.

    What `is_fresh` has happened at this moment, and so is no late news.
    """
    if not progress.pricing.ratings:
        raise Refusal("conflict", "The match never kicked off.")
    before, events, steps = Update(progress, [], [])
    if progress.vendor == "hand" and progress.priced.phase != "ended":
        before, events, steps = pricer.take_news(progress, hand_clock.standing(progress), now)
    after, at = edit(before), round(now * 1000)
    after = replace(
        after, priced=rewritten(after.priced, after.entrants, before.ruled, after.ruled)
    )
    changes = news.changes_of(difference(before.ruled, after.ruled))
    if is_fresh:
        changes = [replace(each, happened_at=None) for each in changes]
    drift = Drift.at(before, before.priced)
    update = pricer.step(after, news.between(before, after, at, drift, changes))
    return Update(after, events + update.events, steps + update.steps)


async def plan(
    stores: Stores, commits: Commits, match_id: str, change: Callable[[Progress], Change]
) -> tuple[Match, Change]:
    """The match, whole, and what the change would do to it."""
    match = await _read_whole(stores, commits, match_id)
    return match, _planned(match, change)


async def change_match(
    stores: Stores,
    commits: Commits,
    match_id: str,
    change: Callable[[Progress], Change],
    request: RequestId | None = None,
) -> None:
    """Change a match, starting over whenever someone else gets in first."""
    while True:
        match = await _read_whole(stores, commits, match_id)
        try:
            saved = await _try_change(stores, commits, match, change, request)
        except Unchanged:
            return None
        except Refusal as refusal:
            if not refusal.figures.get("stale"):
                raise
        else:
            return await durable(commits, saved)


async def _read_whole(stores: Stores, commits: Commits, match_id: str) -> Match:
    """One whose last prices are being fixed is waited for, since they may yet change."""
    with trio.move_on_after(PATIENCE_SECONDS):
        match = await find(stores.redis, match_id)
        while match.state == "live" and progress_of(match).is_ending:
            await trio.sleep(POLL_SECONDS)
            match = await find(stores.redis, match_id)
        if match.state in ("settling", "settled"):
            await _committed(stores.postgres, match)
        return await unabridged(stores.postgres, match)
    raise Unavailable("the worker has not taken up the end of the match")


def _planned(match: Match, change: Callable[[Progress], Change]) -> Change:
    state = match.outcome if match.outcome == "void" else match.state
    if state not in ("live", "settling", "settled"):
        raise Refusal("conflict", f"The match is {state}.", state=state)
    progress = standing_progress(match)
    if state == "live" and match.source == "hand":
        progress = hand_clock.checked(progress)
    planned = change(progress)
    if state != "live" and planned.ruling is None:
        raise Refusal("conflict", f"The match is {state}.", state=state)
    return planned


async def _try_change(
    stores: Stores,
    commits: Commits,
    match: Match,
    change: Callable[[Progress], Change],
    request: RequestId | None,
) -> Result[Match]:
    try:
        update, ruling, outcome = _planned(match, change)
    except Refusal as refusal:
        if request is None:
            raise
        # A repeat may be refused for what it did itself. No match has this version, so only a
        # request that is already known gets through.
        try:
            return await matches.save(stores.redis, replace(match, version=-1), request=request)
        except Refusal as other:
            raise (refusal if other.code == "conflict" else other) from None
    changed = replace(with_progress(match, update.progress), outcome=outcome or match.outcome)
    if ruling and match.state != "live":
        return await revisions.revise(stores, changed, update, ruling, request)
    if early := _dated_before(match.kick_off_at or 0, update):
        await commits.catch_up()
        await fills.load_earlier(stores, early)
    revision = ruling and revisions.in_play(match, update, ruling)
    return await matches.save(
        stores.redis,
        changed,
        update.events,
        update.steps,
        revision=revision,
        request=request,
        standing=players_standing(update.progress),
    )


def _dated_before(kick_off_at: int, update: Update) -> list[str]:
    return [
        move.instrument_id
        for step in update.steps
        for move in step.moves
        if move.news and move.news.action != "clock" and move.news.happened_at < kick_off_at
    ]


async def durable(commits: Commits, change: Result[Match] | Result[bool]) -> None:
    if not await commits.wait(change.receipt, trio.current_time() + PATIENCE_SECONDS):
        raise Unavailable("Postgres has not committed the change yet")


async def answer(
    stores: Stores,
    commits: Commits,
    match_id: str,
    is_priced: Callable[[Progress], bool] = lambda _: True,
) -> MatchView:
    """A large crowd's corrections may outlast the wait. The view then says `correcting`."""
    with trio.move_on_after(PATIENCE_SECONDS / 2):
        while (match := await find(stores.redis, match_id)).revised < match.revisions:
            await trio.sleep(POLL_SECONDS)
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
