"""Keeps a user's orders in turn when they are sent again. Trio runs due tasks in any order."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

import trio


class Turns:
    def __init__(self) -> None:
        #: By user and then by the order's number, an event that is set when the order is done.
        self._waiting: dict[str, dict[int, trio.Event]] = {}

    @asynccontextmanager
    async def take(self, user_id: str, number: int, due: float) -> AsyncIterator[None]:
        """Enter at `due`, once those of the user's orders that have lower numbers have left."""
        waiting = self._waiting.setdefault(user_id, {})
        waiting[number] = trio.Event()
        try:
            await trio.sleep_until(due)
            while earlier := [other for other in waiting if other < number]:
                await waiting[max(earlier)].wait()
            yield
        finally:
            waiting.pop(number).set()
            if not waiting:
                del self._waiting[user_id]
