"""The actors that keep a process's market, settings and commits in step with Redis."""

import math

import msgspec
import trio

from ftl_actors.lua import instruments, league
from ftl_actors.process import game_time, metrics
from ftl_actors.records import PackedInstrument
from ftl_actors.refusals import Unavailable
from ftl_actors.replica.commits import Commits
from ftl_actors.replica.config import LiveConfig
from ftl_actors.replica.market import Market
from ftl_actors.replica.news import Announcement, News, UserNews
from ftl_actors.store.redis import Redis
from ftl_actors.store.subscription import Subscription

FEED_CHECK_SECONDS = 0.25
#: Waking for a message costs far more than passing over it. So while all the news is for other
#: processes' users, it is read at this interval, once a first burst of it has been read at once.
REST_SECONDS = 0.02
BURST_READS = 50

_decode_announcement = msgspec.msgpack.Decoder(Announcement).decode
_decode_notices = msgspec.msgpack.Decoder(list[UserNews]).decode
_decode_prices = msgspec.msgpack.Decoder(tuple[list[PackedInstrument], list[str]]).decode


class _Rest:
    """Paces one reader. A rest ends as soon as anything in this process waits for a commit."""

    def __init__(self, commits: Commits) -> None:
        self._commits = commits
        self._until = -math.inf

    async def take(self) -> None:
        now = trio.current_time()
        earliest = now - BURST_READS * REST_SECONDS
        self._until = min(max(self._until, earliest), now) + REST_SECONDS
        if self._until > now:
            with trio.move_on_at(self._until):
                await self._commits.wait_until_wanted()


class Follower:
    def __init__(
        self, redis: Redis, market: Market, config: LiveConfig, news: News, commits: Commits
    ) -> None:
        #: Set while the game is loaded and this process is in step with it.
        self.in_step = trio.Event()
        #: Whether Redis failed to answer the last of the pings that `watch_feeds` sends.
        self.is_cut_off = False
        self._redis = redis
        self._market = market
        self._config = config
        self._news = news
        self._commits = commits
        self._epoch = self._committed = 0
        self._rest = _Rest(commits)

    async def follow(self) -> None:
        """Subscribe and only then read, so that nothing falls between the two.

        Prices have a connection of their own, so that a goal does not wait behind the news of the
        stops that the last goal set off.
        """
        while True:
            try:
                async with (
                    self._redis.subscribe("prices") as prices,
                    self._redis.subscribe("portfolio", "notices", "settings") as news,
                ):
                    await self._follow_epoch(prices, news)
            finally:
                if self.in_step.is_set():
                    self.in_step = trio.Event()

    async def _follow_epoch(self, prices: Subscription, news: Subscription) -> None:
        """Returns when the epoch has ended."""
        status = await league.ping(self._redis)
        self._commits.note_gap(status.committed)
        if not status.ready:
            # The worker announces the end of a reload.
            with trio.move_on_after(1):
                await news.receive()
            return
        await self._config.refresh()
        self._market.replace(await instruments.read_all(self._redis))
        self._epoch, self._committed = status.epoch, status.committed
        self._news.gap.emit()
        self.in_step.set()
        async with trio.open_nursery() as nursery:
            nursery.start_soon(self._follow_prices, prices)
            while await self._take_all(await news.receive()):
                pass
            nursery.cancel_scope.cancel()

    async def _follow_prices(self, prices: Subscription) -> None:
        rest = _Rest(self._commits)
        while True:
            for _, message in await prices.receive():
                moved, unswept = _decode_prices(message)
                for instrument in moved:
                    self._market.update(instrument)
                if unswept:
                    self._market.unswept.emit(unswept)
            await rest.take()

    def take_early(self, announcement: Announcement) -> None:
        """For the flusher's own process, whose orders need not wait to hear it from Redis."""
        is_next = (announcement.epoch, announcement.first) == (self._epoch, self._committed + 1)
        if self.in_step.is_set() and is_next:
            self._take(announcement)

    async def _take_all(self, messages: list[tuple[str, bytes]]) -> bool:
        """Returns False if the epoch has ended, or an announcement was missed."""
        is_about_users = is_for_us = False
        for channel, message in messages:
            if channel == "portfolio":
                announcement = _decode_announcement(message)
                if announcement.first > self._committed + 1:
                    return False
                self._commits.note_proof()
                if announcement.last > self._committed:
                    is_about_users |= bool(announcement.accounts)
                    is_for_us |= self._take(announcement)
            elif channel == "notices":
                is_about_users = True
                is_for_us |= self._news.notice.spread(_decode_notices(message))
            else:
                latest = await league.ping(self._redis)
                if not latest.ready or latest.epoch != self._epoch:
                    return False
                await self._config.refresh()
        if is_about_users and not is_for_us:
            await self._rest.take()
        return True

    def _take(self, announcement: Announcement) -> bool:
        """Returns whether any of it was for this process."""
        self._committed = announcement.last
        for instrument in announcement.instruments:
            self._market.update(instrument)
        is_for_us = self._news.spread(announcement) or self._commits.is_wanted
        self._commits.take(announcement)
        return is_for_us

    async def watch_feeds(self) -> None:
        """Show a match as halted when its feed goes quiet, with no help from the worker.

        The same reading keeps this process to the game's time.
        """
        fed_at: dict[str, float] = {}
        while True:
            asked_at = game_time.steady()
            try:
                status = await league.ping(self._redis)
            except Unavailable:
                self.is_cut_off = True
            else:
                self.is_cut_off = False
                metrics.FLUSH_LAG_ENTRIES.set(status.backlog)
                if status.is_timed:
                    game_time.follow(status.now, asked_at)
                if status.ready:
                    now = trio.current_time()
                    fed_at = {match_id: now - age / 1000 for match_id, age in status.feed_ages}
            ages = {match_id: trio.current_time() - at for match_id, at in fed_at.items()}
            limit = self._config.settings.feed_stale_seconds
            self._market.set_halted({match_id for match_id, age in ages.items() if age > limit})
            metrics.FEED_AGE_SECONDS.set(min(max(ages.values(), default=0), 86_400))
            await trio.sleep(FEED_CHECK_SECONDS)
