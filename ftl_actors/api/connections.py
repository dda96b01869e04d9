"""Accepts connections for Hypercorn, and bounds what each can cost.

Hypercorn's own loop takes any number of connections, writes without a deadline in a
shielded scope, and lets one connection's error end the server.
"""

import socket
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, cast

import msgspec
import structlog
import trio
from hypercorn.app_wrappers import ASGIWrapper
from hypercorn.config import Config
from hypercorn.trio.tcp_server import TCPServer
from hypercorn.trio.worker_context import WorkerContext
from hypercorn.typing import ASGIFramework

from ftl_actors.api.limits import MAX_BODY_BYTES, MAX_HEAD_BYTES, Limits, head_too_large
from ftl_actors.refusals import Refusal

log = structlog.get_logger()


def _last_words(refusal: Refusal) -> bytes:
    body = msgspec.json.encode(refusal.body())
    return (
        b"HTTP/1.1 %d \r\ncontent-type: application/json\r\ncontent-length: %d\r\n"
        b"connection: close\r\n\r\n%b"
    ) % (refusal.status, len(body), body)


_FULL = _last_words(Refusal("unavailable", "This process is taking no more connections."))
_NOT_HTTP = _last_words(Refusal("invalid_request", "The request is not valid HTTP."))
#: Hypercorn itself answers a request that it cannot parse, with no body. These go instead.
_UNPARSED = {
    b"HTTP/1.1 400 \r\ncontent-length: 0\r\n": _NOT_HTTP,
    b"HTTP/1.1 501 \r\ncontent-length: 0\r\n": _NOT_HTTP,
    b"HTTP/1.1 431 \r\ncontent-length: 0\r\n": _last_words(head_too_large()),
}
_UNPARSED_BYTES = len(next(iter(_UNPARSED)))


class Connection:
    """The stream that Hypercorn is given in place of the socket's own."""

    def __init__(self, stream: trio.SocketStream, write_seconds: float) -> None:
        self.socket = stream.socket
        self.send_eof = stream.send_eof
        self.aclose = stream.aclose
        #: Once `terminated` is set, Hypercorn closes the connection as soon as it is idle.
        self.context = WorkerContext(max_requests=None)
        self._stream = stream
        self._write_seconds = write_seconds
        self._head = b""

    async def receive_some(self, max_bytes: int) -> bytes:
        data = b""
        try:
            data = await self._stream.receive_some(max_bytes)
            return data
        finally:
            # Or Hypercorn would keep a connection that has ended for all of its idle time.
            if not data:
                await self.context.terminated.set()

    async def send_all(self, data: bytes) -> None:
        # The head of a reply is always followed by a write, so the two can share one packet.
        if data.startswith(b"HTTP/1.1 ") and not data.startswith(b"HTTP/1.1 1"):
            self._head = _UNPARSED.get(data[:_UNPARSED_BYTES], data)
            return
        data, self._head = self._head + data, b""
        if not data:
            return
        with trio.move_on_after(self._write_seconds):
            await self._stream.send_all(data)
            return
        self.cut()
        raise trio.BrokenResourceError("the client stopped reading")

    def cut(self) -> None:
        """Close at once, which also frees a task that is blocked in a write."""
        self.socket.close()


async def serve_connections(
    app: ASGIFramework,
    sockets: Sequence[socket.socket],
    limits: Limits,
    stopping: trio.Event,
    *,
    task_status: trio.TaskStatus[None] = trio.TASK_STATUS_IGNORED,
) -> None:
    """Serve `app` until `stopping` is set, then let the requests in flight finish."""
    config = _hypercorn_config(limits)
    wrapped = ASGIWrapper(app)
    connections: set[Connection] = set()

    async def serve_one(stream: trio.SocketStream) -> None:
        if len(connections) >= limits.connections or stopping.is_set():
            with suppress(trio.BrokenResourceError):
                await stream.send_all(_FULL)
            return
        connection = Connection(stream, limits.write_seconds)
        connections.add(connection)
        try:
            state = {"socket": connection.socket}
            await TCPServer(wrapped, config, connection.context, state, cast(Any, connection))
        except Exception as error:
            log.warning("connection failed", error=repr(error))
        finally:
            connections.discard(connection)

    async def cut_when_cancelled() -> None:
        try:
            await trio.sleep_forever()
        finally:
            for connection in connections:
                connection.cut()

    listeners = [trio.SocketListener(trio.socket.from_stdlib_socket(each)) for each in sockets]
    async with trio.open_nursery() as outer:
        outer.start_soon(cut_when_cancelled)
        async with trio.open_nursery() as served, trio.open_nursery() as accepting:
            accepting.start_soon(
                lambda: trio.serve_listeners(serve_one, listeners, handler_nursery=served)
            )
            task_status.started()
            await stopping.wait()
            for connection in connections:
                await connection.context.terminated.set()
            outer.cancel_scope.relative_deadline = limits.shutdown_seconds
            accepting.cancel_scope.cancel()
        outer.cancel_scope.cancel()


def _hypercorn_config(limits: Limits) -> Config:
    config = Config()
    config.include_server_header = False
    config.keep_alive_timeout = limits.idle_seconds
    config.keep_alive_max_requests = 1_000_000
    config.h11_max_incomplete_size = MAX_HEAD_BYTES
    config.h2_max_header_list_size = MAX_HEAD_BYTES
    config.websocket_max_message_size = MAX_BODY_BYTES
    return config
