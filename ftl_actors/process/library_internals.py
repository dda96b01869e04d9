"""Every use of a private or undocumented part of Hypercorn or trio-asyncio.

These are why pyproject.toml pins the two to a minor version. After an upgrade,
tests/process/test_library_internals.py says which one has changed.
"""

from contextlib import suppress
from typing import Any

import trio
from hypercorn.app_wrappers import ASGIWrapper
from hypercorn.config import Config
from hypercorn.trio.tcp_server import TCPServer
from hypercorn.trio.worker_context import WorkerContext

CALLBACKS_A_TURN = 64


class HypercornConnection:
    """Hypercorn serving one connection that we accepted. Its public API only serves listeners."""

    def __init__(self, app: Any, config: Config) -> None:
        self._app = ASGIWrapper(app)
        self._config = config
        self._context = WorkerContext(max_requests=None)

    async def serve(self, stream: Any) -> None:
        """Serve requests until the connection ends.

        `stream` needs `socket`, `receive_some`, `send_all`, `send_eof` and `aclose`.
        """
        await TCPServer(self._app, self._config, self._context, {}, stream)

    async def close_when_idle(self) -> None:
        await self._context.terminated.set()


def run_several_callbacks_a_turn(loop: Any) -> None:
    """Make a trio-asyncio loop run the callbacks that are ready, and not one a scheduler turn.

    A query takes half a dozen callbacks, and turns are long in a busy process. Without this,
    every query and script would wait in one slow queue.
    """
    run_one = loop._main_loop_one

    async def run_several(no_wait: bool = False) -> None:
        await run_one(no_wait)
        with suppress(trio.WouldBlock):
            for _ in range(CALLBACKS_A_TURN):
                await run_one(no_wait=True)

    loop._main_loop_one = run_several
