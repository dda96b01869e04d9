"""A serving process from its start to its deadline for stopping."""

import gc
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager

import structlog
import trio

from ftl_actors.hosting.signals import STOP_SIGNALS

log = structlog.get_logger()

#: With the embedded stores' own stop, this fits in the 25 seconds that hosts allow.
SHUTDOWN_SECONDS = 16


class Lifetime:
    def __init__(self, scope: trio.CancelScope, announce: Callable[[], object]) -> None:
        self.stopping = trio.Event()
        self._scope = scope
        self._announce = announce
        self._is_ready = False

    async def serve_until_stopped(self) -> None:
        """Say that the process is ready, and return when it is asked to stop."""
        # Full collections over thousands of sockets would otherwise stall every one of them.
        gc.collect()
        gc.freeze()
        gc.set_threshold(50_000, 20, 100)
        self._is_ready = True
        self._announce()
        await self.stopping.wait()

    def stop(self) -> None:
        """A process that is still starting has nothing to finish, and is cancelled at once."""
        if not self.stopping.is_set():
            log.info("stopping")
            self.stopping.set()
            self._scope.relative_deadline = SHUTDOWN_SECONDS if self._is_ready else 0

    @property
    def overran(self) -> bool:
        return self._is_ready and self._scope.cancelled_caught


@asynccontextmanager
async def open_lifetime(announce: Callable[[], object]) -> AsyncIterator[Lifetime]:
    async def stop_on_signal(signals: AsyncIterator[int]) -> None:
        async for _ in signals:
            lifetime.stop()

    with trio.open_signal_receiver(*STOP_SIGNALS) as signals:
        async with trio.open_nursery() as nursery:
            with trio.CancelScope() as scope:
                lifetime = Lifetime(scope, announce)
                nursery.start_soon(stop_on_signal, signals)
                yield lifetime
            nursery.cancel_scope.cancel()
    if lifetime.overran:
        log.warning("stopped before everything was done", seconds=SHUTDOWN_SECONDS)
