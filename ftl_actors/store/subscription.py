"""A Redis subscription that notices when it has been lost."""

from collections.abc import Sequence
from typing import Any

from redis.asyncio.connection import AbstractConnection

from ftl_actors.refusals import Unavailable
from ftl_actors.store.redis_node import AWAY, REPLY_SECONDS, Node, unreachable

#: A subscription is pinged after this much silence, and counts as lost if no answer comes.
QUIET_SECONDS = 2.0
#: The most messages that one `receive` returns.
MAX_MESSAGES = 128


class Subscription:
    def __init__(self, node: Node) -> None:
        self.connection: AbstractConnection | None = None
        self._node = node

    async def open(self, channels: Sequence[str]) -> None:
        try:
            await self._node.bridge.run(self._open(channels), REPLY_SECONDS)
        except AWAY as error:
            raise unreachable(error) from error

    async def receive(self) -> list[tuple[str, bytes]]:
        """Wait for messages, and return all that have come, each with its channel's name."""
        try:
            replies = await self._node.bridge.run(self._read())
        except AWAY as error:
            raise unreachable(error) from error
        if any(reply[0] == b"sunsubscribe" for reply in replies):
            raise Unavailable("the league has moved to another Redis node")
        start = len(self._node.prefix)
        return [
            (reply[1][start:].decode(), reply[2]) for reply in replies if reply[0] == b"smessage"
        ]

    async def _open(self, channels: Sequence[str]) -> None:
        self.connection = await self._node.connect()
        names = [self._node.prefix + channel for channel in channels]
        await self.connection.send_command("SSUBSCRIBE", *names)
        for _ in names:
            await self.connection.read_response()

    async def _read(self) -> list[Any]:
        assert self.connection is not None
        first = await self.connection.read_response(timeout=QUIET_SECONDS)
        if first is None:
            await self.connection.send_command("PING")
            first = await self.connection.read_response(timeout=REPLY_SECONDS)
        if first is None:
            raise TimeoutError("no answer to a ping")
        replies = [first]
        while len(replies) < MAX_MESSAGES and await self.connection.can_read():
            replies.append(await self.connection.read_response(timeout=REPLY_SECONDS))
            if replies[-1] is None:
                raise TimeoutError("a message stopped halfway")
        return replies
