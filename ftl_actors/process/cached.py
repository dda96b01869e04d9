"""A value that is worked out once for all who ask meanwhile, and then kept for a while."""

import math
from collections.abc import Awaitable, Callable
from typing import Generic, TypeVar

import trio

from ftl_actors.refusals import Refusal

Value = TypeVar("Value")


class Cached(Generic[Value]):
    """With no `seconds`, a caller shares only a read that begins after they have asked.

    `seconds` may be a function of the value, and of the seconds that it took to read; a refusal
    is then not kept. With `stale_while_read`, a value serves for up to as long again while one
    caller reads the next.
    """

    def __init__(
        self,
        seconds: float | Callable[[Value, float], float] = 0,
        *,
        stale_while_read: bool = False,
    ) -> None:
        self._seconds = seconds
        self._stale_while_read = stale_while_read
        self._reading: trio.Event | None = None
        self._reads_begun = 0
        #: Which of those reads gave the outcome.
        self._read_number = 0
        self._outcome: Value | Refusal
        self._read_at = -math.inf
        self._took = 0.0

    async def get(self, read: Callable[[], Awaitable[Value]]) -> Value:
        """One caller reads, and the rest wait. If that one is cancelled, another takes over.

        A refusal, such as an outage, is shared as a value is.
        """
        begun_before = self._reads_begun
        await trio.lowlevel.checkpoint()
        while self._read_number <= begun_before and not self._is_recent():
            if self._reading is not None:
                await self._reading.wait()
            else:
                await self._read(read)
        if isinstance(self._outcome, Refusal):
            # Otherwise its traceback would grow with each task that raises it.
            raise self._outcome.with_traceback(None)
        return self._outcome

    def _is_recent(self) -> bool:
        if not self._read_number:
            return False
        if not callable(seconds := self._seconds):
            life = seconds
        elif isinstance(self._outcome, Refusal):
            return False
        else:
            life = seconds(self._outcome, self._took)
        lives = 2 if self._stale_while_read and self._reading is not None else 1
        return trio.current_time() - self._read_at < lives * life

    async def _read(self, read: Callable[[], Awaitable[Value]]) -> None:
        self._reading = done = trio.Event()
        self._reads_begun += 1
        began = trio.current_time()
        try:
            self._outcome = await read()
        except Refusal as refusal:
            self._outcome = refusal
        finally:
            self._reading = None
            done.set()
        self._read_number, self._read_at = self._reads_begun, trio.current_time()
        self._took = self._read_at - began
