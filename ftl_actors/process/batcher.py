"""Turns many tasks' look-ups of one key each into a few look-ups of many keys."""

from collections.abc import Awaitable, Callable, Hashable, Mapping
from types import TracebackType
from typing import Generic, TypeVar

import trio

from ftl_actors.process.mailbox import Mailbox
from ftl_actors.refusals import Unavailable

Key = TypeVar("Key", bound=Hashable)
Value = TypeVar("Value")

MAILBOX_SIZE = 10_000


class Batcher(Generic[Key, Value]):
    """`run` fetches one batch at a time. Keys that are asked for meanwhile form the next ones."""

    def __init__(
        self, kind: str, fetch: Callable[[list[Key]], Awaitable[Mapping[Key, Value]]], size: int
    ) -> None:
        self._fetch = fetch
        self._size = size
        self._mailbox = Mailbox[_Batch[Key, Value]](kind, MAILBOX_SIZE)
        #: The newest batch, until its fetch begins.
        self._filling: _Batch[Key, Value] | None = None

    async def get(self, key: Key) -> Value | None:
        """What a fetch that begins after this call finds for `key`.

        Raises what that raised, or `Unavailable` if too many batches are waiting.
        """
        batch = self._filling
        if batch is None or len(batch.keys) == self._size:
            batch = _Batch()
            if not self._mailbox.post(batch):
                raise Unavailable("too many look-ups are waiting")
            self._filling = batch
        batch.keys[key] = None
        await batch.done.wait()
        if batch.error:
            # Otherwise its traceback would grow with each task that raises it.
            raise batch.error.with_traceback(batch.error_origin)
        return batch.found.get(key)

    async def run(self) -> None:
        while batch := await self._mailbox.receive():
            if batch is self._filling:
                self._filling = None
            try:
                batch.found = await self._fetch(list(batch.keys))
            except Exception as error:
                batch.error, batch.error_origin = error, error.__traceback__
            batch.done.set()


class _Batch(Generic[Key, Value]):
    def __init__(self) -> None:
        self.keys: dict[Key, None] = {}
        self.done = trio.Event()
        self.found: Mapping[Key, Value] = {}
        self.error: Exception | None = None
        self.error_origin: TracebackType | None = None
