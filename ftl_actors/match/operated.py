"""Changing a live match from the API. News moves prices in the script that saves it.

Each call answers once what it did has been priced and committed.
"""

import math
import time
from collections.abc import Callable, Iterator, Sequence
from typing import Annotated, NamedTuple

import trio
from msgspec import Meta
from msgspec.structs import replace

from ftl_actors.feed.snapshot import OPPONENT, MatchSnapshot, Moment
from ftl_actors.lua import matches
from ftl_actors.lua.matches import RequestId
from ftl_actors.lua.script import Result
from ftl_actors.match import pricer
from ftl_actors.match.progress import Progress, progress_of, with_progress
from ftl_actors.match.views import MatchView, find, view_match
from ftl_actors.records import Match
from ftl_actors.refusals import Refusal, Unavailable
from ftl_actors.replica.commits import Commits
from ftl_actors.store.postgres import Postgres
from ftl_actors.store.redis import Redis
from ftl_actors.store.stores import Stores

MAX_SECONDS_AGO = 3_600
#: How long a call waits for the match's actor, and how often it looks.
PATIENCE_SECONDS = 10
POLL_SECONDS = 0.02

Id = Annotated[str, Meta(min_length=1, max_length=64)]
SecondsAgo = Annotated[
    float, Meta(ge=0, le=MAX_SECONDS_AGO, description="When it happened, in place of the lag")
]


class News(NamedTuple):
    moments: Sequence[Moment]
    #: In epoch seconds. None stands for now, less the match's lag.
    happened_at: float | None = None


class Change(NamedTuple):
    progress: Progress
    news: Sequence[News] = ()


def snapshots(progress: Progress, news: Sequence[News] = ()) -> Iterator[MatchSnapshot]:
    """A hand-run match after each piece of news, and last as it stands now."""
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
    for moments, happened_at in news:
        snapshot = scored(snapshot.after(moments))
        yield replace(snapshot, happened_at=happened_at)
    yield scored(snapshot)


def as_operated(progress: Progress, now: MatchSnapshot) -> MatchSnapshot:
    """The match as it stands, once an operator's pause or whistle is counted."""
    if progress.whistled:
        return replace(now, phase="ended")
    if progress.clock.running_since is None and now.phase != "ended":
        return replace(now, phase="break")
    return now


async def change_match(
    redis: Redis,
    commits: Commits,
    match_id: str,
    change: Callable[[Progress], Change],
    request: RequestId | None = None,
) -> None:
    """Change a live match, starting over whenever someone else gets in first."""
    while True:
        try:
            saved = await _try_change(redis, await find(redis, match_id), change, request)
        except Refusal as refusal:
            if not refusal.figures.get("stale"):
                raise
        else:
            return await durable(commits, saved)


async def _try_change(
    redis: Redis, match: Match, change: Callable[[Progress], Change], request: RequestId | None
) -> Result[Match]:
    progress = progress_of(match)
    try:
        if match.state != "live" or progress.whistled:
            state = "settling" if match.state == "live" else match.state
            raise Refusal("conflict", f"The match is {state}.", state=state)
        progress, news = change(progress)
    except Refusal as refusal:
        if request is None:
            raise
        # A repeat may be refused for what it did itself. No match has this version, so only a
        # request that is already known gets through.
        try:
            return await matches.save(redis, replace(match, version=-1), request=request)
        except Refusal as other:
            raise (refusal if other.code == "conflict" else other) from None
    if not news:
        return await matches.save(redis, with_progress(match, progress), request=request)
    told = list(snapshots(progress, news))
    progress, events, steps = pricer.update(progress, told, time.time())
    return await matches.save(redis, with_progress(match, progress), events, steps, request=request)


async def durable(commits: Commits, change: Result[Match]) -> None:
    if not await commits.wait(change.receipt, trio.current_time() + PATIENCE_SECONDS):
        raise Unavailable("Postgres has not committed the change yet")


async def answer(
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
