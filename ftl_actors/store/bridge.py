"""The one way across from Trio to the asyncio drivers."""

import asyncio
from collections.abc import AsyncIterator, Coroutine
from contextlib import asynccontextmanager, suppress
from typing import Any, TypeVar, cast

import trio
import trio_asyncio  # type: ignore[import-untyped]

T = TypeVar("T")

CALLBACKS_A_TURN = 64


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
        _run_callbacks_in_bunches(loop)
        yield Bridge(loop)


def _run_callbacks_in_bunches(loop: Any) -> None:
    """trio-asyncio runs one callback a scheduler turn, and a query takes half a dozen.

    In a busy process turns are long, and every query and script would queue in that one file.
    This replaces a private method, which is why the library's minor version is pinned.
    """
    run_one = loop._main_loop_one

    async def run_bunch(no_wait: bool = False) -> None:
        await run_one(no_wait)
        with suppress(trio.WouldBlock):
            for _ in range(CALLBACKS_A_TURN):
                await run_one(no_wait=True)

    loop._main_loop_one = run_bunch
