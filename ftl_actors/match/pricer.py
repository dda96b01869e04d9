"""Turning a feed's snapshots into prices, events and the final whistle. Every feed ends here."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from msgspec.structs import replace

from ftl_actors.feed.snapshot import MatchSnapshot, Part
from ftl_actors.instrument.full_time import blow_whistle
from ftl_actors.lua import instruments, matches
from ftl_actors.lua.instruments import Move, PriceStep
from ftl_actors.lua.matches import NewEvent
from ftl_actors.match import feed_incidents, news
from ftl_actors.match.incidents import Entrant, difference, rewritten
from ftl_actors.match.news import Change, Drift, Player
from ftl_actors.match.progress import CountTimes, Progress, progress_of, with_progress
from ftl_actors.match.timeline import Mark
from ftl_actors.match.views import players_standing
from ftl_actors.process import game_time
from ftl_actors.records import Match
from ftl_actors.store.redis import FencedRedis


class Update(NamedTuple):
    """What some news does to a match. It is all saved in one script."""

    progress: Progress
    events: list[NewEvent]
    steps: list[PriceStep]


async def advance(
    redis: FencedRedis, match: Match, progress: Progress, snapshots: Iterable[MatchSnapshot]
) -> None:
    """Bring a live match up to the last snapshot, and save it with `progress`.

    Prices move with their events, so that nobody can trade on the telling, and before a halt is
    lifted, so that nobody can trade on the old ones. Refuses with `conflict` if the match changed
    meanwhile; calling again is safe.
    """
    progress, events, steps = update(progress, list(snapshots), game_time.now())
    now, saved = progress.priced, progress_of(match)
    if replace(progress, priced=replace(now, played=saved.priced.played)) == saved:
        await instruments.set_prices(redis, steps, match)
    else:
        standing = players_standing(progress)
        await matches.save(redis, with_progress(match, progress), events, steps, standing=standing)
    if now.phase == "ended":
        await blow_whistle(redis, match.id)
    elif not progress.is_scripted:
        await matches.mark_feed(redis, match.id, fed=now.phase != "suspended")


def update(progress: Progress, snapshots: Sequence[MatchSnapshot], now: float) -> Update:
    """The last snapshot arrived at `now`, in epoch seconds, and the others by the match's clock."""
    events: list[NewEvent] = []
    steps: list[PriceStep] = []
    for snapshot in snapshots:
        waited = max(snapshots[-1].played - snapshot.played, 0) * 60 / progress.clock.speed
        # With no lag, a thing happens when its price moves.
        arrived = now - waited if progress.lag_seconds else now
        progress, told, moved = take_news(progress, snapshot, arrived)
        events += told
        steps += moved
    drift = [
        Move(instrument_id=each.instrument_id, form=form_of(progress, each, progress.priced))
        for each in progress.entrants
    ]
    return Update(progress, events, [*steps, PriceStep("synthetic", drift)])


def form_of(progress: Progress, entrant: Entrant, snapshot: MatchSnapshot) -> float:
    """A player's form while the match stands as in this snapshot."""
    clock = Drift.at(progress, snapshot)
    return Player(progress, entrant, snapshot.line(entrant.player_id), clock).form()


def take_news(progress: Progress, snapshot: MatchSnapshot, arrived: float) -> Update:
    """One snapshot of the feed's, as one step of the prices. An admin's rulings overrule it.

    A lag of 0 turns late news off, except for what an operator dates or takes back.
    """
    before, now = progress.priced, round(arrived * 1000)
    is_late = progress.lag_seconds > 0 or progress.vendor == "hand"
    happened_at = now - progress.lag_ms
    if snapshot.happened_at is not None and is_late:
        happened_at = min(round(snapshot.happened_at * 1000), now)

    after = replace(progress, incidents=feed_incidents.heard(progress, snapshot, happened_at))
    priced = replace(snapshot, happened_at=None, listed=())
    priced = rewritten(priced, progress.entrants, after.incidents, after.ruled)
    if (priced.minute, priced.phase) != (before.minute, before.phase) or not progress.marks:
        mark = Mark(priced.minute, priced.played, now - progress.lag_ms)
        after = replace(after, marks=[*progress.marks, mark])
    after = replace(after, priced=priced)

    changes = news.changes_of(difference(progress.ruled, after.ruled))
    counted, times = _counted(progress, after, changes, snapshot, happened_at, now)
    changes = [
        replace(each, happened_at=None) if _is_fresh(each, now) else each for each in changes
    ]
    after = replace(after, count_times=times)
    drift = _drift(progress, priced, now)
    return step(
        after, news.between(progress, after, now, drift, changes + counted, is_late=is_late)
    )


def step(progress: Progress, told: news.News) -> Update:
    is_news = told.events or any(move.news for move in told.moves)
    return Update(progress, told.events, [PriceStep("event", told.moves)] if is_news else [])


def _is_fresh(change: Change, now: int) -> bool:
    return change.count > 0 and change.happened_at == now


def _drift(progress: Progress, snapshot: MatchSnapshot, now: int) -> Drift:
    """Prices ran ahead by the lag while the feed showed play, and stood while it did not."""
    before, is_playing = progress.priced, snapshot.phase == "playing"
    if before.phase == "playing":
        true = snapshot.played + progress.lag_seconds / 60
    else:
        true = before.played if is_playing else snapshot.played
    error_ms = abs(true - progress.truly_played(snapshot)) * 60_000 / progress.clock.speed
    if not error_ms or not progress.lag_seconds:
        return Drift.at(progress, snapshot)
    # Those who traded before a hand-run kick-off are not corrected as prices run ahead, and so must
    # not be as they come back.
    kicked_off = progress.marks[0].at + progress.lag_ms if progress.marks else now
    earliest = kicked_off if progress.vendor == "hand" else 0
    return Drift(snapshot.played, true, (round(now - error_ms), now), earliest)


def _counted(
    before: Progress,
    after: Progress,
    explained: Sequence[Change],
    snapshot: MatchSnapshot,
    happened_at: int,
    now: int,
) -> tuple[list[Change], CountTimes]:
    """The changes in counts that no incident explains. One that goes down undoes the latest."""
    more = after.priced.counts_since(before.priced)
    for change in explained:
        more[Part(change.player_id, change.action)] -= change.count

    changes, times, origin = [], dict(before.count_times), after.marks[0].at
    for part, count in more.items():
        id, what = part
        if not count or what == "sub_on" or what == "sub_off":
            continue
        kept = list(times.get(id, {}).get(what, ()))
        # A save that is listed is of a penalty, which is dated from its award.
        listed = [e.happened_at for e in snapshot.listed if e.is_miss and part in e.parts]
        at = (
            round(listed[-1] * 1000)
            if listed and listed[-1] and before.lag_seconds
            else happened_at
        )
        at = min(at, before.counted_from(happened_at)) if before.count_lag_seconds else at
        for _ in range(abs(count)):
            if count < 0 and kept:
                at = origin + kept.pop()
            elif count > 0 and at < now:
                kept.append(at - origin)
            dated = at if at < now else None
            unit = 1 if count > 0 else -1
            changes.append(Change(id, what, unit, dated, snapshot.minute, snapshot.played))
        if kept or id in times:
            times[id] = {**times.get(id, {}), what: kept}
    return changes, times
