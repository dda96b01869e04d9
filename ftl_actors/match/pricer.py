"""Turning a feed's snapshots into prices, events and the final whistle. Every feed ends here."""

from collections.abc import Iterable, Iterator

import trio
from msgspec.structs import replace

from ftl_actors.feed.snapshot import Line, MatchSnapshot
from ftl_actors.instrument.actors import Instruments
from ftl_actors.instrument.full_time import blow_whistle
from ftl_actors.lua import instruments, matches
from ftl_actors.lua.matches import NewEvent
from ftl_actors.match.progress import Entrant, Progress, progress_of, with_progress
from ftl_actors.records import Match
from ftl_actors.rules.pricing import Pricing
from ftl_actors.store.redis import FencedRedis


class MatchPricer:
    """It remembers nothing that it needs: each call starts from the match."""

    def __init__(self, redis: FencedRedis, instruments: Instruments) -> None:
        self._redis = redis
        self._players = instruments

    async def advance(
        self, match: Match, progress: Progress, snapshots: Iterable[MatchSnapshot]
    ) -> None:
        """Bring a live match up to the last snapshot, and save it with `progress`.

        Prices move before their events are told, so that nobody can trade on the telling, and
        before a halt is lifted, so that nobody can trade on the old ones. Refuses with `conflict`
        if the match changed meanwhile; calling again is safe.
        """
        pricing, now = progress.pricing, progress.priced
        events: list[NewEvent] = []
        for snapshot in snapshots:
            told = [e for each in progress.entrants for e in _events(pricing, each, now, snapshot)]
            await self._move(match, {event.instrument_id: event.form for event in told}, event=True)
            events += told
            now = snapshot
        forms = {
            entrant.instrument_id: pricing.form(entrant.player_id, now.work(entrant.player_id))
            for entrant in progress.entrants
        }
        listed = await instruments.read(self._redis, match.instrument_ids)
        drifted = {each.id: forms[each.id] for each in listed if forms[each.id] != each.form}
        await self._move(match, drifted, event=False)

        saved = progress_of(match)
        if replace(progress, priced=replace(now, played=saved.priced.played)) != saved:
            changed = with_progress(match, replace(progress, priced=now))
            await matches.save(self._redis, changed, events)
        if now.phase == "ended":
            await self.whistle(match)
        else:
            fed = now.phase != "suspended"
            await matches.mark_feed(self._redis, match.id, fed=fed)

    async def whistle(self, match: Match) -> None:
        await blow_whistle(self._redis, match.id)

    async def _move(self, match: Match, forms: dict[str, float], *, event: bool) -> None:
        async def move(instrument_id: str, form: float) -> None:
            await self._players.move(instrument_id, match.id, form, event=event)

        async with trio.open_nursery() as nursery:
            for instrument_id, form in forms.items():
                nursery.start_soon(move, instrument_id, form)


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
