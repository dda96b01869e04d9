"""Turning a feed's snapshots into prices, events and the final whistle. Every feed ends here."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from msgspec.structs import replace

from ftl_actors.feed.snapshot import Line, MatchSnapshot
from ftl_actors.instrument.full_time import blow_whistle
from ftl_actors.lua import instruments, matches
from ftl_actors.lua.instruments import Move, PriceStep
from ftl_actors.lua.matches import NewEvent
from ftl_actors.match.progress import Entrant, Progress, progress_of, with_progress
from ftl_actors.records import Match, TickSource
from ftl_actors.rules.pricing import Pricing
from ftl_actors.store.redis import FencedRedis


class Update(NamedTuple):
    """What some snapshots do to a match. It is all saved in one script."""

    progress: Progress
    events: list[NewEvent]
    steps: list[PriceStep]


def update(progress: Progress, snapshots: Iterable[MatchSnapshot]) -> Update:
    pricing, now = progress.pricing, progress.priced
    events: list[NewEvent] = []
    steps: list[PriceStep] = []
    for snapshot in snapshots:
        told = [e for each in progress.entrants for e in _events(pricing, each, now, snapshot)]
        if told:
            steps.append(_step("event", {event.instrument_id: event.form for event in told}))
        events += told
        now = snapshot
    forms = {
        entrant.instrument_id: pricing.form(entrant.player_id, now.work(entrant.player_id))
        for entrant in progress.entrants
    }
    return Update(replace(progress, priced=now), events, [*steps, _step("synthetic", forms)])


async def advance(
    redis: FencedRedis, match: Match, progress: Progress, snapshots: Iterable[MatchSnapshot]
) -> None:
    """Bring a live match up to the last snapshot, and save it with `progress`.

    Prices move with their events, so that nobody can trade on the telling, and before a halt is
    lifted, so that nobody can trade on the old ones. Refuses with `conflict` if the match changed
    meanwhile; calling again is safe.
    """
    progress, events, steps = update(progress, snapshots)
    now, saved = progress.priced, progress_of(match)
    if replace(progress, priced=replace(now, played=saved.priced.played)) == saved:
        await instruments.set_prices(redis, steps, match)
    else:
        await matches.save(redis, with_progress(match, progress), events, steps)
    if now.phase == "ended":
        await blow_whistle(redis, match.id)
    else:
        await matches.mark_feed(redis, match.id, fed=now.phase != "suspended")


def _step(source: TickSource, forms: dict[str, float]) -> PriceStep:
    return PriceStep(source, [Move(instrument_id=id, form=form) for id, form in forms.items()])


def _events(
    pricing: Pricing, entrant: Entrant, before: MatchSnapshot, now: MatchSnapshot
) -> Iterator[NewEvent]:
    """What changed for one player, each with his points and form after it."""
    player_id = entrant.player_id
    earlier, line = before.line(player_id), now.line(player_id)
    if line == earlier:
        return
    step = Line(earlier.counts, line.crossings)
    for what, count in line.changes_since(earlier):
        had = pricing.points_for(player_id, step.work(now.played))
        if what != "sub_on" and what != "sub_off":
            step = step.counting(what, count)
        work = step.work(now.played)
        has = pricing.points_for(player_id, work)
        yield NewEvent(
            minute=now.minute,
            instrument_id=entrant.instrument_id,
            action=what,
            count=count,
            points=round(has - had, 4),
            total_points=round(has, 4),
            form=pricing.form(player_id, work),
        )
