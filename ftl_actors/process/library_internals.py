"""Every use of a private or undocumented part of Hypercorn or trio-asyncio.

These are why pyproject.toml pins the two to a minor version. After an upgrade,
tests/process/test_library_internals.py says which one has changed.
"""

from contextlib import suppress
from typing import Any

import h11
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
        self._server: TCPServer | None = None

    async def serve(self, stream: Any) -> None:
        """Serve requests until the connection ends.

        `stream` needs `socket`, `receive_some`, `send_all`, `send_eof` and `aclose`.
        """
        self._server = TCPServer(self._app, self._config, self._context, {}, stream)
        try:
            await self._server
        finally:
            self._server = None

    @property
    def is_between_requests(self) -> bool:
        """Whether the next byte will begin an HTTP/1 request. A reply may still be under way."""
        parser = self._parser()
        return (
            parser is not None
            and parser.their_state in (h11.IDLE, h11.DONE)
            and not parser.trailing_data[0]
        )

    @property
    def is_idle(self) -> bool:
        """Whether it is between requests, and every reply has been written."""
        parser = self._parser()
        return parser is not None and parser.our_state is h11.IDLE and self.is_between_requests

    def _parser(self) -> h11.Connection | None:
        protocol = getattr(getattr(self._server, "protocol", None), "protocol", None)
        parser = getattr(protocol, "connection", None)
        return parser if isinstance(parser, h11.Connection) else None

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
