"""A serving process from its start to its deadline for stopping."""

import gc
import os
import threading
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager

import structlog
import trio

from ftl_actors.process.signals import STOP_SIGNALS

log = structlog.get_logger()

#: SHUTDOWN_SECONDS after a stop, the remaining tasks are cancelled. A write to a hung store is
#: shielded from that, so at EXIT_SECONDS the process exits anyway, which is as safe as `kill -9`.
SHUTDOWN_SECONDS = 16
EXIT_SECONDS = 24


class Lifetime:
    def __init__(self, scope: trio.CancelScope, announce: Callable[[], object]) -> None:
        self.stopping = trio.Event()
        self._scope = scope
        self._announce = announce
        self._is_ready = False

    async def serve_until_stopped(self) -> None:
        """Say that the process is ready, and return when it is asked to stop."""
        # Full garbage collections would otherwise stall a process with thousands of sockets.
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
            last_resort = threading.Timer(EXIT_SECONDS, _exit_now)
            last_resort.daemon = True
            last_resort.start()

    @property
    def overran(self) -> bool:
        return self._is_ready and self._scope.cancelled_caught


def _exit_now() -> None:
    log.error("exiting without a clean stop", seconds=EXIT_SECONDS)
    os._exit(1)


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
