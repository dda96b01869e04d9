"""What one good poll of a Sportmonks fixture does to its match."""

import time

from msgspec.structs import replace

from ftl_actors.feed.snapshot import LineUps, Snapshot
from ftl_actors.feed.sportmonks import fixtures
from ftl_actors.feed.sportmonks.replies import FULL_TIME, Fixture
from ftl_actors.lua import matches
from ftl_actors.match import learning
from ftl_actors.match.kick_off import enlist, kick_off
from ftl_actors.match.pricer import Referee
from ftl_actors.match.progress import Progress, progress_of, with_progress
from ftl_actors.records import Match

#: A correction takes away an action or two. A reply that loses this many, and over half of all
#: there were, has lost its statistics.
MOST_CORRECTIONS = 20


async def follow(referee: Referee, match: Match, fixture: Fixture) -> None:
    if match.state == "scheduled":
        match = await _before_kick_off(referee, match, fixture)
    if match.state == "live":
        await _in_play(referee, match, fixture)


async def _before_kick_off(referee: Referee, match: Match, fixture: Fixture) -> Match:
    game, lease = referee.game, referee.lease
    if fixture.phase == "called_off":
        return (await matches.cancel(game.redis, match.id, lease)).value
    progress, named = progress_of(match), fixtures.line_ups(fixture)
    listed = {(entrant.player_id, entrant.starter) for entrant in progress.entrants}
    if named and listed != {(player.id, player.starter) for player in named.players}:
        changed = with_progress(match, replace(progress, entrants=await enlist(game, named, lease)))
        match = (await matches.save(game.redis, changed, lease=lease)).value
    if fixture.phase == "before" or (fixture.phase == "suspended" and not fixture.periods):
        due_at = int((fixture.starting_at_timestamp or 0) * 1000)
        return await matches.await_kick_off(game.redis, match.id, due_at, lease)
    return (await kick_off(game, match, lease)).value


async def _in_play(referee: Referee, match: Match, fixture: Fixture) -> None:
    progress, named = progress_of(match), fixtures.line_ups(fixture)
    seen = named and fixtures.snapshot(fixture, named, time.time())
    if named and seen and not _is_hollow(fixture, seen, progress.priced):
        match, progress = await _with_latecomers(referee, match, progress, named)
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
        held = time.time() - ending_since >= referee.game.config.settings.full_time_hold_seconds
        snapshot = replace(snapshot, phase="ended" if is_sure or held else "suspended")
    elif snapshot.phase == "before":
        snapshot = replace(snapshot, phase="suspended")
    await referee.advance(match, replace(progress, ending_since=ending_since), [snapshot])


def _is_hollow(fixture: Fixture, seen: Snapshot, priced: Snapshot) -> bool:
    """Whether the reply lacks a part that it had. To price it would wipe out the match so far."""
    had, has = (sum(sum(line.counts.values()) for line in s.lines.values()) for s in (priced, seen))
    return (
        had - has > max(MOST_CORRECTIONS, has)
        or (priced.played > 0 and not fixture.periods)
        or (not fixture.scores and any("goal" in line.counts for line in seen.lines.values()))
    )


async def _with_latecomers(
    referee: Referee, match: Match, progress: Progress, named: LineUps
) -> tuple[Match, Progress]:
    """Bring in the players who were added to the line-ups after kick-off."""
    game, pricing = referee.game, progress.pricing
    late = [player for player in named.players if player.id not in pricing.ratings]
    if not late:
        return match, progress
    taken = set(match.instrument_ids)
    entrants = await enlist(game, replace(named, players=late), referee.lease, besides=taken)
    ratings = await learning.rate(game.postgres, progress.vendor, entrants, pricing.points)
    progress = replace(
        progress,
        entrants=[*progress.entrants, *entrants],
        pricing=replace(pricing, ratings=pricing.ratings | ratings),
    )
    saved = await matches.save(game.redis, with_progress(match, progress), lease=referee.lease)
    return saved.value, progress
