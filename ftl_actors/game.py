"""What each process holds of the game, whatever its role."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

import trio

from ftl_actors.lua import league
from ftl_actors.process.settings import Settings
from ftl_actors.refusals import Unavailable
from ftl_actors.replica.commits import Commits
from ftl_actors.replica.config import LiveConfig
from ftl_actors.replica.follower import Follower
from ftl_actors.replica.market import Market
from ftl_actors.replica.news import News
from ftl_actors.store import lease
from ftl_actors.store.stores import Stores
from ftl_actors.supervisor import supervise
from ftl_actors.trading.executor import Desk

#: With this many journal entries waiting, orders would not be answered as durable.
READY_BACKLOG = 10_000


class Game:
    def __init__(self, settings: Settings, stores: Stores) -> None:
        self.settings = settings
        self.stores = stores
        self.redis = stores.redis
        self.postgres = stores.postgres
        self.market = Market()
        self.news = News()
        self.commits = Commits(self.redis)
        self.config = LiveConfig(self.redis, self.commits, settings.game)
        self.desk = Desk(stores, self.commits)
        self.follower = Follower(self.redis, self.market, self.config, self.news, self.commits)

    async def wait_ready(self) -> None:
        """Wait until a worker has loaded the game, and this process has read it."""
        await self.follower.in_step.wait()

    async def check_ready(self) -> None:
        """Raise `Unavailable`, with the cause, unless an order now could be made durable."""
        pulse = await league.ping(self.redis)
        if not pulse.ready or not self.follower.in_step.is_set():
            raise Unavailable("the game is not loaded; is a worker running?")
        if pulse.backlog >= READY_BACKLOG:
            raise Unavailable("Postgres is too far behind")
        if not await lease.is_held(self.postgres, renewed=True):
            raise Unavailable("no worker is running")


@asynccontextmanager
async def open_game(settings: Settings, stores: Stores) -> AsyncIterator[Game]:
    """Does not wait for the game to be loaded, since this process may be the one to load it."""
    game = Game(settings, stores)
    async with trio.open_nursery() as nursery:
        nursery.start_soon(supervise, "follower", game.follower.follow)
        nursery.start_soon(supervise, "feed watch", game.follower.watch_feeds)
        yield game
        nursery.cancel_scope.cancel()
