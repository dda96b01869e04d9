"""Both stores, opened together."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import dataclass

import trio

from ftl_actors.process.settings import Settings
from ftl_actors.refusals import UsageError
from ftl_actors.store.bridge import open_bridge
from ftl_actors.store.postgres import Postgres
from ftl_actors.store.redis import Redis, open_redis
from ftl_actors.store.redis_node import Node


@dataclass(frozen=True)
class Stores:
    redis: Redis
    postgres: Postgres

    def share(self, connections: int) -> "Stores":
        """The same stores, with the use of only so many Postgres connections at once."""
        return Stores(self.redis, self.postgres.share(connections))


@asynccontextmanager
async def open_stores(
    settings: Settings, redis_url: str, database_url: str
) -> AsyncIterator[Stores]:
    """Connections are made on first use, and made again whenever they are lost."""
    async with open_bridge() as bridge:
        try:
            node = Node(bridge, redis_url, settings)
        except ValueError as error:
            raise UsageError(f"REDIS_URL is not valid: {error}") from None
        postgres = Postgres(bridge, database_url, settings)
        try:
            async with open_redis(node) as redis:
                yield Stores(redis, postgres)
        finally:
            postgres.close()
            # The driver closes its sockets on the asyncio loop's next turn.
            await trio.lowlevel.cancel_shielded_checkpoint()
