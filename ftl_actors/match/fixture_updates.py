"""What one poll of a vendor's fixture does to its match."""

import time

from msgspec.structs import replace

from ftl_actors.feed import vendors
from ftl_actors.feed.belief import Belief, Patience, believe
from ftl_actors.feed.snapshot import LineUps, MatchSnapshot, Player
from ftl_actors.feed.vendor import LiveFixture
from ftl_actors.lua import instruments, matches
from ftl_actors.match import expectations, lags, learning, pricer
from ftl_actors.match.kick_off import enlist, kick_off
from ftl_actors.match.progress import Entrant, Progress, progress_of, with_progress
from ftl_actors.match.vendor_fixtures import LEAD_SECONDS, as_listed
from ftl_actors.process import game_time
from ftl_actors.records import Match
from ftl_actors.replica.config import LiveConfig
from ftl_actors.store.postgres import Postgres
from ftl_actors.store.redis import FencedRedis


class FixtureUpdater:
    """It serves one match."""

    def __init__(self, redis: FencedRedis, postgres: Postgres, config: LiveConfig) -> None:
        self._redis = redis
        self._postgres = postgres
        self._config = config
        #: The feed's clock moves at every poll, which is too often to save the match for.
        self._belief: Belief | None = None
        self._lateness = lags.LatenessWatch()

    async def apply(self, match: Match, fixture: LiveFixture, patience: Patience) -> None:
        if match.state == "scheduled":
            match = await self._before_kick_off(match, fixture, patience)
        if match.state == "live":
            ending = self._config.settings.full_time_hold_seconds
            await self._in_play(match, fixture, patience._replace(ending=ending))

    async def _before_kick_off(
        self, match: Match, fixture: LiveFixture, patience: Patience
    ) -> Match:
        report, named = fixture.report, fixture.line_ups
        progress = progress_of(match)
        has_begun = (report.played or 0) > (progress.belief.earlier or MatchSnapshot()).played
        if report.phase == "called_off" and not has_begun:
            return (await matches.cancel(self._redis, match.id)).value
        if report.phase == "before" and fixture.kick_off_at > time.time() + 2 * LEAD_SECONDS:
            # Put off for hours or days, it frees its players and waits for line-ups again.
            waiting = with_progress(as_listed(match, fixture), replace(progress, entrants=[]))
            await matches.schedule(self._redis, [], [waiting])
            return waiting
        entrants = progress.entrants
        listed = {(entrant.player_id, entrant.starter) for entrant in entrants}
        if named and listed != {(player.id, player.starter) for player in named.players}:
            entrants = await enlist(self._redis, named, are_current=True)
        lag = vendors.SOURCES[match.source].lag.seconds(self._config.settings)
        latest = replace(progress, entrants=await self._free(match, entrants), lag_seconds=lag)
        if latest != progress:
            match = (await matches.save(self._redis, with_progress(match, latest))).value
        if report.phase == "before" or (report.phase == "suspended" and not has_begun):
            if match.awaited and time.time() > fixture.kick_off_at + patience.start:
                return match
            due_at = int(fixture.kick_off_at * 1000)
            return await matches.await_kick_off(self._redis, match.id, due_at)
        return (await kick_off(self._redis, self._postgres, self._config, match)).value

    async def _in_play(self, match: Match, fixture: LiveFixture, patience: Patience) -> None:
        progress, named = progress_of(match), fixture.line_ups
        if named:
            match, progress = await self._with_latecomers(match, progress, named)
        elif fixture.report.phase in ("playing", "break"):
            return
        report = fixture.report
        if not report.statistics and expectations.expects_too_much(progress, report.played or 0):
            match = await expectations.lower(self._redis, self._postgres, match, progress)
            progress = progress_of(match)
        belief, snapshot = believe(
            self._belief or progress.belief,
            progress.as_fed,
            report,
            players_of(progress, named),
            game_time.now(),
            patience,
            progress.lag_seconds,
        )
        if not snapshot:
            self._belief = belief
            return
        snapshot = of_entrants(snapshot, progress)
        for lag, seconds in list(self._lateness.seen(progress, belief, snapshot, game_time.now())):
            await lags.note(self._redis, lag, seconds)
        only_clock_moved = (
            replace(belief, clock=progress.belief.clock) == progress.belief
            and belief.clock.phase == progress.belief.clock.phase
            and replace(snapshot, played=progress.priced.played, listed=()) == progress.as_fed
        )
        saved = progress if only_clock_moved else replace(progress, belief=belief)
        await pricer.advance(self._redis, match, saved, [snapshot])
        self._belief = belief

    async def _with_latecomers(
        self, match: Match, progress: Progress, named: LineUps
    ) -> tuple[Match, Progress]:
        """Bring in the players who were named after kick-off, or were in another match then."""
        pricing = progress.pricing
        late = replace(named, players=[p for p in named.players if p.id not in pricing.ratings])
        if not late.players:
            return match, progress
        listed = await enlist(self._redis, late, set(match.instrument_ids), are_current=True)
        if not (entrants := await self._free(match, listed)):
            return match, progress
        ratings = await learning.rate(self._postgres, progress, entrants, pricing.points)
        progress = replace(
            progress,
            entrants=[*progress.entrants, *entrants],
            pricing=replace(pricing, ratings=pricing.ratings | ratings),
        )
        saved = await matches.save(self._redis, with_progress(match, progress))
        return saved.value, progress

    async def _free(self, match: Match, entrants: list[Entrant]) -> list[Entrant]:
        """A real match does not wait, so it goes on without those who are held by another."""
        listed = await instruments.read(self._redis, [each.instrument_id for each in entrants])
        busy = {each.id for each in listed if each.busy_in not in (None, match.id)}
        return [entrant for entrant in entrants if entrant.instrument_id not in busy]


def players_of(progress: Progress, named: LineUps | None) -> list[Player]:
    """Those in the line-ups, and those whom this reply has left out of them."""
    players = {
        each.player_id: Player(each.player_id, "", each.team, each.role, each.starter)
        for each in progress.entrants
        if each.team
    }
    return list((players | {p.id: p for p in (named.players if named else ())}).values())


def of_entrants(snapshot: MatchSnapshot, progress: Progress) -> MatchSnapshot:
    """So that what a latecomer has done is news when he comes."""
    rated = progress.pricing.ratings
    return replace(snapshot, lines={p: line for p, line in snapshot.lines.items() if p in rated})
