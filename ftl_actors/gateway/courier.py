"""The actor that writes sockets' messages, so that those of one scheduler turn share a write."""

from typing import Protocol

import trio


class Sender(Protocol):
    def flush(self) -> None: ...


class Courier:
    """An order's result, its ledger entry and the new portfolio all follow from one commit.

    They come from two tasks, and a write costs more than making any of them.
    """

    def __init__(self) -> None:
        self._senders: list[Sender] = []
        self._is_called = trio.Event()

    def call_on(self, sender: Sender) -> None:
        self._senders.append(sender)
        self._is_called.set()

    def deliver(self) -> None:
        senders, self._senders = self._senders, []
        for sender in senders:
            sender.flush()

    async def run(self) -> None:
        while True:
            await self._is_called.wait()
            self._is_called = trio.Event()
            self.deliver()
