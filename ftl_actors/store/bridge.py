"""The one way across from Trio to the asyncio drivers."""

import asyncio
from collections.abc import AsyncIterator, Coroutine
from contextlib import asynccontextmanager
from typing import Any, TypeVar, cast

import trio_asyncio  # type: ignore[import-untyped]

from ftl_actors.process.library_internals import run_several_callbacks_a_turn

T = TypeVar("T")


class Bridge:
    def __init__(self, loop: Any) -> None:
        self._loop = loop

    async def run(self, coroutine: Coroutine[Any, Any, T], timeout: float | None = None) -> T:
        """Run `coroutine` under asyncio. Cancelling waits until it has stopped there."""
        task = self._loop.create_task(coroutine if timeout is None else _within(timeout, coroutine))
        # One that is cancelled before its first step would be reported as never awaited.
        task.add_done_callback(lambda _: coroutine.close())
        return cast(T, await trio_asyncio.run_aio_future(task))


async def _within(seconds: float, coroutine: Coroutine[Any, Any, T]) -> T:
    async with asyncio.timeout(seconds):
        return await coroutine


@asynccontextmanager
async def open_bridge() -> AsyncIterator[Bridge]:
    async with trio_asyncio.open_loop() as loop:
        run_several_callbacks_a_turn(loop)
        yield Bridge(loop)
