"""A value that is worked out at most once in a while, however many ask for it."""

import math
from collections.abc import Awaitable, Callable
from typing import Generic, TypeVar

import trio

from ftl_actors.refusals import Unavailable

Value = TypeVar("Value")


class Cached(Generic[Value]):
    def __init__(self, seconds: float) -> None:
        self._seconds = seconds
        self._lock = trio.Lock()
        self._good_until = -math.inf
        self._outcome: Value | Unavailable

    async def get(self, read: Callable[[], Awaitable[Value]]) -> Value:
        """One caller reads, and the rest wait for it. An outage is remembered as a value is."""
        async with self._lock:
            if trio.current_time() >= self._good_until:
                try:
                    self._outcome = await read()
                except Unavailable as outage:
                    self._outcome = outage
                self._good_until = trio.current_time() + self._seconds
        if isinstance(self._outcome, Unavailable):
            raise Unavailable(self._outcome.cause)
        return self._outcome
