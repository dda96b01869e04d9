"""A Redis subscription that notices when it has been lost."""

from collections.abc import Sequence
from typing import Any

import trio

from ftl_actors.refusals import Unavailable
from ftl_actors.store.redis_connection import RedisConnection
from ftl_actors.store.redis_node import AWAY, REPLY_SECONDS, Node, unreachable

#: A subscription is pinged after this much silence, and counts as lost if no answer comes.
QUIET_SECONDS = 2.0


class Subscription:
    def __init__(self, node: Node) -> None:
        self._node = node
        self._connection: RedisConnection | None = None

    async def open(self, channels: Sequence[str]) -> None:
        names = [self._node.prefix + channel for channel in channels]
        try:
            with trio.fail_after(REPLY_SECONDS):
                self._connection = await self._node.connect()
                await self._connection.send([("SSUBSCRIBE", *names)])
                for _ in names:
                    if isinstance(reply := await self._connection.receive(), Exception):
                        raise reply
        except AWAY as error:
            raise unreachable(error) from error

    async def receive(self) -> list[tuple[str, bytes]]:
        """Wait for messages, and return all that have come, each with its channel's name."""
        assert self._connection is not None
        try:
            replies = await _read(self._connection)
        except AWAY as error:
            raise unreachable(error) from error
        if any(isinstance(reply, Exception) or reply[0] == b"sunsubscribe" for reply in replies):
            raise Unavailable("the league has moved to another Redis node")
        start = len(self._node.prefix)
        return [
            (reply[1][start:].decode(), reply[2]) for reply in replies if reply[0] == b"smessage"
        ]

    def close(self) -> None:
        if self._connection is not None:
            self._connection.close()


async def _read(connection: RedisConnection) -> list[Any]:
    """Any bytes are a sign of life, since a busy process takes long to read a large message."""
    while not (replies := list(iter(connection.take_ready, False))):
        with trio.move_on_after(QUIET_SECONDS) as quiet:
            await connection.read_more()
        if quiet.cancelled_caught:
            with trio.fail_after(REPLY_SECONDS):
                await connection.send([("PING",)])
                await connection.read_more()
    return replies
