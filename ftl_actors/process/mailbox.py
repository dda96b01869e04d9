"""The bounded mailbox from which an actor takes its messages."""

from functools import cache
from typing import Any, Generic, TypeVar
from weakref import ref

import trio

from ftl_actors.process import metrics

Message = TypeVar("Message")


class Mailbox(Generic[Message]):
    """Up to `size` messages and one wake-up, oldest first, for one receiver.

    A sender never waits, so a slow actor holds up no other. What is in the mailbox outlasts a
    crash of its actor. `kind` is the label of `ftl_mailbox_depth`.
    """

    __slots__ = ("__weakref__", "_is_woken", "_receiver", "_sender", "_size", "_waiting")

    def __init__(self, kind: str, size: int = 0) -> None:
        self._sender, self._receiver = trio.open_memory_channel[Message | None](size + 1)
        self._size = size
        # The channel's own count leaves out what it has handed to a receiver that is yet to run.
        self._waiting = 0
        self._is_woken = False
        _census(kind).add(self)

    @property
    def depth(self) -> int:
        return self._waiting + self._is_woken

    def post(self, message: Message) -> bool:
        """False if it is full. The sender must then refuse the work, or have the actor reread."""
        if self._waiting == self._size:
            return False
        self._waiting += 1
        self._sender.send_nowait(message)
        return True

    def wake(self) -> None:
        """Have the actor look at its state. It always fits: wake-ups that are waiting are one."""
        if not self._is_woken:
            self._is_woken = True
            self._sender.send_nowait(None)

    async def receive(self) -> Message | None:
        """The next message, or None for a wake-up. If cancelled, it has taken nothing.

        It is a checkpoint only when the mailbox is empty. Turns of the scheduler are long in a busy
        process, and an actor that took one message a turn would fall behind.
        """
        message = self._receiver.receive_nowait() if self.depth else await self._receiver.receive()
        if message is None:
            self._is_woken = False
        else:
            self._waiting -= 1
        return message

    async def receive_within(self, seconds: float) -> Message | None:
        """As `receive`, but the end of that time is a wake-up too."""
        with trio.move_on_after(seconds):
            return await self.receive()
        return None


class _Census:
    """The mailboxes of one kind. They are added up at a scrape, so a message pays nothing."""

    def __init__(self, kind: str) -> None:
        self._mailboxes: set[ref[Mailbox[Any]]] = set()
        self._forget = self._mailboxes.discard
        metrics.MAILBOX_DEPTH.labels(kind).set_function(self._depth)

    def add(self, mailbox: Mailbox[Any]) -> None:
        self._mailboxes.add(ref(mailbox, self._forget))

    def _depth(self) -> int:
        # A scrape may be in another thread. A plain set is copied in one step, as no WeakSet is.
        return sum(mailbox.depth for weak in self._mailboxes.copy() if (mailbox := weak()))


_census = cache(_Census)
