"""One supervised actor for each match that is on, or is waiting for its feed to start it."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Never

import trio

from ftl_actors.feed import vendors
from ftl_actors.feed.recording import Recording
from ftl_actors.feed.snapshot import MatchSnapshot
from ftl_actors.instrument.full_time import blow_whistle
from ftl_actors.lua import matches
from ftl_actors.match import expectations, hand_clock, learning, operated, pricer, recorded
from ftl_actors.match.fixture_poller import FixturePoller
from ftl_actors.match.fixture_updates import FixtureUpdater
from ftl_actors.match.fixtures import is_waiting
from ftl_actors.match.kick_off import has_busy_players, kick_off
from ftl_actors.match.progress import Progress, progress_of
from ftl_actors.process.mailbox import Mailbox
from ftl_actors.process.settings import Settings
from ftl_actors.records import Match
from ftl_actors.refusals import Refusal
from ftl_actors.replica.config import LiveConfig
from ftl_actors.replica.news import News
from ftl_actors.store.postgres import Postgres
from ftl_actors.store.redis import FencedRedis
from ftl_actors.supervisor import every, supervise, supervise_for_ever

#: How often prices drift. An operator's change is taken up at once.
TICK_SECONDS = 0.5
#: News starts a match's actor. This is for when news is lost.
RESCAN_SECONDS = 1
LEARN_SECONDS = 60
#: What a match's actor meets when someone else got in first. It reads the match again.
RACES = ("conflict", "frozen", "players_busy")


async def run_matches(
    settings: Settings,
    redis: FencedRedis,
    postgres: Postgres,
    config: LiveConfig,
    news: News,
) -> None:
    """Play every match until cancelled, each from where it stands."""
    pollers: dict[str, FixturePoller] = {
        vendor.source: FixturePoller(vendor, redis, postgres, config)
        for vendor in vendors.configured(settings)
    }
    rescan = Mailbox[Never]("matches")
    actors: dict[str, MatchActor] = {}

    def on_news(match: Match, _: object) -> None:
        (actors[match.id].mailbox if match.id in actors else rescan).wake()

    async def play(match_id: str) -> None:
        await supervise_for_ever("match", actors[match_id].run, match_id)
        del actors[match_id]

    async def start_actors() -> None:
        while True:
            for match in await matches.read_open(redis):
                if match.id not in actors and _needs_actor(match):
                    poller = pollers.get(match.source)
                    actors[match.id] = MatchActor(match.id, redis, postgres, config, poller)
                    nursery.start_soon(play, match.id)
            await rescan.receive_within(RESCAN_SECONDS)

    learn = partial(every, LEARN_SECONDS, partial(learning.learn_from_finished, postgres))
    with news.match.listen(on_news):
        async with trio.open_nursery() as nursery:
            nursery.start_soon(supervise, "matches", start_actors)
            nursery.start_soon(supervise_for_ever, "learning", learn)
            for source, poller in pollers.items():
                nursery.start_soon(supervise_for_ever, "scout", poller.run, source)


class MatchActor:
    """Owns a match's clock, events and prices. Its feed or an operator's change wakes it."""

    def __init__(
        self,
        match_id: str,
        redis: FencedRedis,
        postgres: Postgres,
        config: LiveConfig,
        poller: FixturePoller | None,
    ) -> None:
        self.mailbox = Mailbox[Never]("match")
        self._match_id = match_id
        self._redis = redis
        self._postgres = postgres
        self._config = config
        self._updater = FixtureUpdater(redis, postgres, config)
        self._poller = poller
        self._recording: Recording | None = None

    async def run(self) -> None:
        """Play the match from where it stands until its whistle."""
        while (match := await matches.read(self._redis, self._match_id)) and _is_on(match):
            with _racing():
                if match.source in vendors.SOURCES:
                    await self._follow(match)
                else:
                    await self._tick(match)
            if match.source not in vendors.SOURCES:
                # Ticking is what keeps it fed, so it must tick well within the limit.
                stale_seconds = self._config.settings.feed_stale_seconds
                await self.mailbox.receive_within(min(TICK_SECONDS, stale_seconds / 3))

    async def _tick(self, match: Match) -> None:
        if match.state == "scheduled":
            if not await has_busy_players(self._redis, match):
                await kick_off(self._redis, self._postgres, self._config, match)
            return
        progress = progress_of(match)
        if match.source == "hand":
            progress = hand_clock.checked(progress)
            if progress.clock.is_halted and not progress.whistled:
                await hand_clock.halt(self._redis, match, progress)
                return
            played = progress.priced.played if progress.priced.phase == "playing" else 0
            if expectations.expects_too_much(progress, played):
                await expectations.lower(self._redis, self._postgres, match, progress)
                return
        *moments, now = (await self._feed(match))(progress)
        snapshots = [*moments, operated.as_operated(progress, now)]
        await pricer.advance(self._redis, match, progress, snapshots)

    async def _feed(self, match: Match) -> Callable[[Progress], Iterable[MatchSnapshot]]:
        if match.source == "hand":
            return lambda progress: [hand_clock.standing(progress)]
        recording = self._recording or await recorded.load(self._postgres, match.id)
        self._recording = recording
        return lambda progress: recording.play(progress.as_fed, progress.clock.played())

    async def _follow(self, match: Match) -> None:
        if progress_of(match).whistled:
            await blow_whistle(self._redis, match.id)
            return
        if self._poller is None:
            # Its vendor has been turned off, so it stays halted until an operator ends it.
            await self.mailbox.receive_within(TICK_SECONDS)
            return
        with trio.move_on_after(TICK_SECONDS) as waiting:
            fixture = await self._poller.news_of(match.external_id or "")
        if not waiting.cancelled_caught:
            await self._updater.apply(match, fixture, self._poller.patience)


def _is_on(match: Match) -> bool:
    return match.state in ("scheduled", "live") and not is_waiting(match)


def _needs_actor(match: Match) -> bool:
    return match.state == "live" or (match.state == "scheduled" and match.source != "hand")


@contextmanager
def _racing() -> Iterator[None]:
    try:
        yield
    except* Refusal as group:
        _, rest = group.split(lambda error: isinstance(error, Refusal) and error.code in RACES)
        if rest:
            raise rest from None
