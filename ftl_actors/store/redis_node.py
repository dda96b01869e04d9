"""Reaching the Redis node that a league lives on.

All of a league's keys and channels share one hash slot, so everything goes to one node. In a
cluster, each new connection first asks which node that is; that is how a failover is followed.
"""

import trio
from redis.asyncio.cluster import RedisCluster
from redis.asyncio.connection import AbstractConnection, ConnectionPool
from redis.asyncio.retry import Retry
from redis.backoff import NoBackoff
from redis.exceptions import (
    RedisClusterException,
    RedisError,
)

from ftl_actors.refusals import Unavailable
from ftl_actors.store.bridge import Bridge

REPLY_SECONDS = 4.0
AWAY = (OSError, RedisError, RedisClusterException)


class Node:
    """Where a league lives."""

    def __init__(self, bridge: Bridge, url: str, league: str, *, cluster: bool) -> None:
        self.bridge = bridge
        self.prefix = f"{{{league}}}:"
        # While a slot is being moved key by key, a script could fail halfway through its writes.
        # Naming a key that never exists makes the cluster refuse it whole until the move is over.
        keys = ("state", "absent") if cluster else ("state",)
        self.script_keys = (b"%d" % len(keys), *((self.prefix + key).encode() for key in keys))
        self._cluster: RedisCluster | None = (
            RedisCluster.from_url(url, require_full_coverage=False, socket_timeout=1.0)
            if cluster
            else None
        )
        # Whether a command ran is for the caller to find out, so the driver never repeats one.
        self._pool = ConnectionPool.from_url(
            url, protocol=2, socket_timeout=None, retry=Retry(NoBackoff(), 0)
        )

    async def connect(self) -> AbstractConnection:
        """Runs under asyncio."""
        options = dict(self._pool.connection_kwargs)
        if self._cluster is not None:
            await self._cluster.nodes_manager.initialize()
            slot = self._cluster.keyslot(self.prefix)
            owner = self._cluster.nodes_manager.get_node_from_slot(slot)
            options.update(host=owner.host, port=owner.port)
            await self._cluster.nodes_manager.aclose()
            await self._cluster.nodes_manager.aclose("startup_nodes")
        connection: AbstractConnection = self._pool.connection_class(**options)
        await connection.connect()  # type: ignore[no-untyped-call]
        return connection


async def disconnect(bridge: Bridge, connection: AbstractConnection | None) -> None:
    if connection is not None:
        with trio.CancelScope(shield=True):
            await bridge.run(connection.disconnect(nowait=True))


def unreachable(error: BaseException) -> Unavailable:
    return Unavailable(f"cannot reach Redis: {str(error) or type(error).__name__}")
