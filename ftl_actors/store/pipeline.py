"""Commands and script calls, pipelined on one Redis connection."""

import re
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Any, NamedTuple, Never

import trio
from redis.exceptions import (
    AskError,
    ClusterDownError,
    MasterDownError,
    NoScriptError,
    OutOfMemoryError,
    ReadOnlyError,
    ResponseError,
    TryAgainError,
)

from ftl_actors.process.mailbox import Mailbox
from ftl_actors.refusals import Unavailable
from ftl_actors.store.redis_connection import Command, RedisConnection
from ftl_actors.store.redis_node import AWAY, REPLY_SECONDS, Node, unreachable

#: Commands to a round trip. Few, so that Redis works on some orders while the flusher and this
#: process work on others; more only when a long queue shows that round trips are the limit.
USUAL_BATCH, MAX_BATCH = 50, 300
#: Past this many waiting, calls are refused.
MAX_WAITING = 20_000

#: Redis was there, and a command or a script went wrong in it.
CommandFailed = ResponseError

# While a slot is being moved and its keys are on two nodes, scripts are refused. They carry on
# afterwards with no reload.
_WRONG_NODE = (AskError, TryAgainError, ClusterDownError, MasterDownError, ReadOnlyError)
# An error that a script meets arrives behind the script's line, and the driver does not class it.
_NOT_PRIMARY = re.compile(r"\b(READONLY|MASTERDOWN|UNBLOCKED)\b|cluster is down|non local key")
_BUSY = re.compile(r"\b(BUSY|OOM|MISCONF|NOREPLICAS)\b")


class Source(NamedTuple):
    text: bytes
    sha: bytes
    #: Whether calls that are waiting together may go as one.
    is_shared: bool = False


class PendingCall:
    """A command on its way. Whether or not anyone waits for it, it is sent."""

    __slots__ = ("arguments", "done", "is_shared", "reply", "source")

    def __init__(self, arguments: Command, source: Source | None = None) -> None:
        self.arguments = arguments
        self.source = source
        self.is_shared = source is not None and source.is_shared
        self.done = trio.Event()
        self.reply: Any = None

    def finish(self, reply: Any) -> None:
        self.reply = reply
        self.done.set()

    async def wait(self) -> None:
        """No checkpoint once it is answered, since a task may have a hundred such to go through."""
        if not self.done.is_set():
            await self.done.wait()

    async def result(self) -> Any:
        """If this raises `Unavailable`, the command may still have run."""
        await self.wait()
        if isinstance(self.reply, Exception):
            raise self.reply
        return self.reply


class Pipeline:
    """One connection, on which the calls that are waiting share a round trip.

    Orders go last in it, as one call. If that call fails, nothing later has been sent yet, so its
    orders can be sent again without losing their turn.
    """

    def __init__(self, node: Node) -> None:
        #: How many have been made. Behind each new one, Redis may be older than it was.
        self.connections = 0
        self._node = node
        self._connection: RedisConnection | None = None
        self._cached_shas: set[bytes] = set()
        #: Oldest first. A call stays here until it is answered.
        self._waiting: list[PendingCall] = []
        self._mailbox = Mailbox[Never]("Redis calls")

    def queue(self, call: PendingCall) -> PendingCall:
        if len(self._waiting) >= MAX_WAITING:
            call.finish(Unavailable("too many calls are waiting for Redis"))
        else:
            self._waiting.append(call)
            self._mailbox.wake()
        return call

    async def _pump(self) -> None:
        while True:
            await self._mailbox.receive()
            try:
                await self._drain()
            except AWAY as error:
                self._hang_up()
                # Those behind it fail too, or each batch would wait out a timeout of its own.
                failed, self._waiting = self._waiting, []
                for call in failed:
                    call.finish(unreachable(error))

    async def _drain(self) -> None:
        while self._waiting:
            batch = self._next_batch()
            alone = [call for call in batch if not call.is_shared]
            shared = [call for call in batch if call.is_shared]
            with trio.fail_after(REPLY_SECONDS):
                replies = await self._round_trip(alone, shared)
            del self._waiting[: len(batch)]
            for call, reply in zip(alone + shared, replies, strict=True):
                call.finish(reply)

    def _next_batch(self) -> list[PendingCall]:
        """The oldest calls, with no more than one script among those that are shared."""
        size = min(max(len(self._waiting) // 8, USUAL_BATCH), MAX_BATCH)
        batch, shared = self._waiting[:size], None
        for place, call in enumerate(batch):
            if call.is_shared:
                shared = shared or call.source
                if call.source is not shared:
                    return batch[:place]
        return batch

    async def _round_trip(self, alone: list[PendingCall], shared: list[PendingCall]) -> list[Any]:
        """The reply to each call of `alone`, and then to each of `shared`."""
        connection = await self._connect()
        runs = [[call] for call in alone] + ([shared] if shared else [])
        replies = await self._exchange(connection, runs)
        # A script that Redis has forgotten did not run, so it is safe to send again.
        if forgotten := [i for i, reply in enumerate(replies) if isinstance(reply, NoScriptError)]:
            self._cached_shas.clear()
            again = await self._exchange(connection, [runs[i] for i in forgotten])
            for i, reply in zip(forgotten, again, strict=True):
                replies[i] = reply
        if len(shared) > 1:
            together = replies.pop()
            if type(together) is ResponseError:
                # An error undoes every order in its call, so each is sent again by itself.
                replies += await self._exchange(connection, [[call] for call in shared])
            else:
                replies += [together] * len(shared) if isinstance(together, Exception) else together
        return [unreachable(each) if type(each) is NoScriptError else each for each in replies]

    async def _connect(self) -> RedisConnection:
        if self._connection is not None and self._connection.was_dropped():
            self._hang_up()
        if self._connection is None:
            self._connection = await self._node.connect()
            self.connections += 1
            self._cached_shas.clear()
        return self._connection

    async def _exchange(
        self, connection: RedisConnection, runs: list[list[PendingCall]]
    ) -> list[Any]:
        """Send each run as one command, and return the reply to each."""
        await connection.send(map(self._command, runs))
        replies: list[Any] = []
        for _ in runs:
            reply = await connection.receive()
            replies.append(_failure(reply) if isinstance(reply, Exception) else reply)
        return replies

    def _command(self, run: list[PendingCall]) -> Command:
        source = run[0].source
        if source is None:
            return run[0].arguments
        arguments = (*self._node.script_keys, *(call.arguments[0] for call in run))
        if source.sha in self._cached_shas:
            return (b"EVALSHA", source.sha, *arguments)
        self._cached_shas.add(source.sha)
        return (b"EVAL", source.text, *arguments)

    def _hang_up(self) -> None:
        if self._connection is not None:
            self._connection.close()
        self._connection = None


@asynccontextmanager
async def open_pipeline(node: Node) -> AsyncIterator[Pipeline]:
    pipeline = Pipeline(node)
    # Shielded, so that the block can still reach Redis while it cleans up after a cancellation.
    pumping = trio.CancelScope(shield=True)

    async def pump() -> None:
        with pumping:
            await pipeline._pump()
        pipeline._hang_up()

    async with trio.open_nursery() as nursery:
        nursery.start_soon(pump)
        try:
            yield pipeline
        finally:
            pumping.cancel()


def _failure(error: Exception) -> Exception:
    """What an error reply means to its caller. Raises it if this node will not do at all."""
    is_wrong_node = isinstance(error, _WRONG_NODE) or _NOT_PRIMARY.search(str(error))
    if is_wrong_node or not isinstance(error, ResponseError):
        raise error
    is_busy = isinstance(error, OutOfMemoryError) or _BUSY.search(str(error))
    return unreachable(error) if is_busy else error
