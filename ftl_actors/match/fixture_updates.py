"""What one good poll of a Sportmonks fixture does to its match."""

import time

from msgspec.structs import replace

from ftl_actors.feed.snapshot import LineUps, MatchSnapshot
from ftl_actors.feed.sportmonks import fixtures
from ftl_actors.feed.sportmonks.replies import FULL_TIME, Fixture
from ftl_actors.lua import matches
from ftl_actors.match import learning, pricer
from ftl_actors.match.kick_off import enlist, kick_off
from ftl_actors.match.progress import Progress, progress_of, with_progress
from ftl_actors.records import Match
from ftl_actors.replica.config import LiveConfig
from ftl_actors.store.postgres import Postgres
from ftl_actors.store.redis import FencedRedis

#: A correction takes away an action or two. A reply that loses this many, and over half of all
#: there were, has lost its statistics.
MOST_CORRECTIONS = 20


class FixtureUpdater:
    def __init__(self, redis: FencedRedis, postgres: Postgres, config: LiveConfig) -> None:
        self._redis = redis
        self._postgres = postgres
        self._config = config

    async def apply(self, match: Match, fixture: Fixture) -> None:
        if match.state == "scheduled":
            match = await self._before_kick_off(match, fixture)
        if match.state == "live":
            await self._in_play(match, fixture)

    async def _before_kick_off(self, match: Match, fixture: Fixture) -> Match:
        if fixture.phase == "called_off":
            return (await matches.cancel(self._redis, match.id)).value
        progress, named = progress_of(match), fixtures.line_ups(fixture)
        listed = {(entrant.player_id, entrant.starter) for entrant in progress.entrants}
        if named and listed != {(player.id, player.starter) for player in named.players}:
            changed = with_progress(
                match, replace(progress, entrants=await enlist(self._redis, named))
            )
            match = (await matches.save(self._redis, changed)).value
        if fixture.phase == "before" or (fixture.phase == "suspended" and not fixture.periods):
            due_at = int((fixture.starting_at_timestamp or 0) * 1000)
            return await matches.await_kick_off(self._redis, match.id, due_at)
        return (await kick_off(self._redis, self._postgres, self._config, match)).value

    async def _in_play(self, match: Match, fixture: Fixture) -> None:
        progress, named = progress_of(match), fixtures.line_ups(fixture)
        seen = named and fixtures.snapshot(fixture, named, time.time())
        if named and seen and not _is_incomplete(fixture, seen, progress.priced):
            match, progress = await self._with_latecomers(match, progress, named)
            snapshot, whole = replace(seen, played=max(seen.played, progress.priced.played)), True
        elif fixture.phase in ("playing", "break"):
            return
        else:
            snapshot, whole = replace(progress.priced, phase=fixture.phase), False

        # An end that may be taken back, or that comes without the figures, must hold for a while.
        ending_since = None
        if snapshot.phase in ("ended", "called_off"):
            ending_since = progress.ending_since or time.time()
            is_sure = whole and snapshot.phase == "ended" and fixture.state_id != FULL_TIME
            held = time.time() - ending_since >= self._config.settings.full_time_hold_seconds
            snapshot = replace(snapshot, phase="ended" if is_sure or held else "suspended")
        elif snapshot.phase == "before":
            snapshot = replace(snapshot, phase="suspended")
        progress = replace(progress, ending_since=ending_since)
        await pricer.advance(self._redis, match, progress, [snapshot])

    async def _with_latecomers(
        self, match: Match, progress: Progress, named: LineUps
    ) -> tuple[Match, Progress]:
        """Bring in the players who were added to the line-ups after kick-off."""
        pricing = progress.pricing
        late = [player for player in named.players if player.id not in pricing.ratings]
        if not late:
            return match, progress
        taken = set(match.instrument_ids)
        entrants = await enlist(self._redis, replace(named, players=late), besides=taken)
        ratings = await learning.rate(self._postgres, progress.vendor, entrants, pricing.points)
        progress = replace(
            progress,
            entrants=[*progress.entrants, *entrants],
            pricing=replace(pricing, ratings=pricing.ratings | ratings),
        )
        saved = await matches.save(self._redis, with_progress(match, progress))
        return saved.value, progress


def _is_incomplete(fixture: Fixture, seen: MatchSnapshot, priced: MatchSnapshot) -> bool:
    """Whether the reply lacks a part that it had. To price it would wipe out the match so far."""
    had, has = (sum(sum(line.counts.values()) for line in s.lines.values()) for s in (priced, seen))
    return (
        had - has > max(MOST_CORRECTIONS, has)
        or (priced.played > 0 and not fixture.periods)
        or (not fixture.scores and any("goal" in line.counts for line in seen.lines.values()))
    )
