"""Redis for Trio code, as any process has it and as the worker has it."""

from collections.abc import AsyncIterator, Mapping
from contextlib import asynccontextmanager
from copy import copy
from typing import Any, Self

import msgspec

from ftl_actors.store.pipeline import PendingCall, Pipeline, Source, open_pipeline
from ftl_actors.store.redis_node import Node
from ftl_actors.store.subscription import Subscription

_encode = msgspec.msgpack.Encoder().encode


class Redis:
    """One league's keys, reached through one pipelined connection."""

    def __init__(self, node: Node, pipeline: Pipeline) -> None:
        self.prefix = node.prefix
        self._node = node
        self._pipeline = pipeline

    @property
    def connections(self) -> int:
        """How many have been made. Behind each new one, Redis may be older than it was."""
        return self._pipeline.connections

    def key(self, name: str) -> str:
        return self.prefix + name

    async def command(self, *command: str | bytes | int) -> Any:
        return await self._pipeline.queue(PendingCall(command)).result()

    def send(self, source: Source, args: Mapping[str, object]) -> PendingCall:
        """Orders run in the order in which they are sent, and so do the other scripts.

        An order never overtakes another script, but may be overtaken by one.
        """
        return self._pipeline.queue(PendingCall((_encode(args),), source))

    async def members(self, name: str) -> list[str]:
        """A set of any size, read a page at a time so that Redis is never held up."""
        found: set[bytes] = set()
        cursor = None
        while cursor != b"0":
            cursor, page = await self.command("SSCAN", self.key(name), cursor or 0, "COUNT", 2000)
            found.update(page)
        return [member.decode() for member in found]

    def fenced(self, lease: int) -> "FencedRedis":
        """The same connection, for the holder of this lease."""
        return FencedRedis(self._node, self._pipeline, lease)

    @asynccontextmanager
    async def lane(self) -> AsyncIterator[Self]:
        """Another connection, for calls that block or must not queue behind orders."""
        async with open_pipeline(self._node) as pipeline:
            lane = copy(self)
            lane._pipeline = pipeline
            yield lane

    @asynccontextmanager
    async def subscribe(self, *channels: str) -> AsyncIterator[Subscription]:
        """Every message published after this is entered arrives, until `receive` raises."""
        subscription = Subscription(self._node)
        try:
            await subscription.open(channels)
            yield subscription
        finally:
            subscription.close()


class FencedRedis(Redis):
    """The worker's Redis. Every script call carries the lease's number, as `args.lease`.

    So the scripts refuse a worker that has been replaced. Its lanes are fenced too. Plain commands
    are not checked, so they must not change the game's state.
    """

    def __init__(self, node: Node, pipeline: Pipeline, lease: int) -> None:
        super().__init__(node, pipeline)
        self.lease = lease

    def send(self, source: Source, args: Mapping[str, object]) -> PendingCall:
        return super().send(source, {**args, "lease": self.lease})


@asynccontextmanager
async def open_redis(node: Node) -> AsyncIterator[Redis]:
    async with open_pipeline(node) as pipeline:
        yield Redis(node, pipeline)
