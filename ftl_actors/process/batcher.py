"""Turns many tasks' look-ups of one key each into a few look-ups of many keys."""

from collections import deque
from collections.abc import Awaitable, Callable, Hashable, Mapping
from types import TracebackType
from typing import Generic, TypeVar

import trio

Key = TypeVar("Key", bound=Hashable)
Value = TypeVar("Value")


class Batcher(Generic[Key, Value]):
    """`run` fetches one batch at a time. Keys that are asked for meanwhile form the next ones."""

    def __init__(
        self, fetch: Callable[[list[Key]], Awaitable[Mapping[Key, Value]]], size: int
    ) -> None:
        self._fetch = fetch
        self._size = size
        self._waiting = deque[_Batch[Key, Value]]()
        self._has_work = trio.Event()

    async def get(self, key: Key) -> Value | None:
        """What a fetch that begins after this call finds for `key`. Raises what it raised."""
        if not self._waiting or len(self._waiting[-1].keys) == self._size:
            self._waiting.append(_Batch())
            self._has_work.set()
        batch = self._waiting[-1]
        batch.keys[key] = None
        await batch.done.wait()
        if batch.error:
            # Otherwise its traceback would grow with each task that raises it.
            raise batch.error.with_traceback(batch.error_origin)
        return batch.found.get(key)

    async def run(self) -> None:
        while True:
            await self._has_work.wait()
            while self._waiting:
                batch = self._waiting.popleft()
                try:
                    batch.found = await self._fetch(list(batch.keys))
                except Exception as error:
                    batch.error, batch.error_origin = error, error.__traceback__
                batch.done.set()
            self._has_work = trio.Event()


class _Batch(Generic[Key, Value]):
    def __init__(self) -> None:
        self.keys: dict[Key, None] = {}
        self.done = trio.Event()
        self.found: Mapping[Key, Value] = {}
        self.error: Exception | None = None
        self.error_origin: TracebackType | None = None
