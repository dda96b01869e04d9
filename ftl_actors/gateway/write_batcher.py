"""Writes each socket's messages of one scheduler turn with one system call."""

from typing import Never, Protocol

import trio

from ftl_actors.process.mailbox import Mailbox


class Flushable(Protocol):
    def flush(self) -> None: ...


class WriteBatcher:
    """An order's result, its ledger entry and the new portfolio all follow from one commit.

    They come from two tasks, and a write costs more than making any of them.
    """

    def __init__(self) -> None:
        self._due: list[Flushable] = []
        self._mailbox = Mailbox[Never]("socket writes")

    def flush_soon(self, client: Flushable) -> None:
        if not self._due:
            self._mailbox.wake()
        self._due.append(client)

    def flush_all(self) -> None:
        due, self._due = self._due, []
        for client in due:
            client.flush()

    async def run(self) -> None:
        while True:
            await self._mailbox.receive()
            # The tasks that were woken along with this one may have more for the same sockets.
            await trio.lowlevel.checkpoint()
            self.flush_all()
