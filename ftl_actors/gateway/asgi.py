"""The same protocol on the API's port, through Hypercorn, for hosts that route only one."""

from collections.abc import Awaitable, Callable, Mapping
from typing import Any

import msgspec
import structlog
import trio

from ftl_actors.auth.tokens import Identity
from ftl_actors.gateway import hypercorn_stream, tcp
from ftl_actors.gateway.close_codes import Close
from ftl_actors.gateway.hub import Hub
from ftl_actors.gateway.limits import Limits
from ftl_actors.gateway.outlet import Outlet
from ftl_actors.gateway.session import Session
from ftl_actors.refusals import Refusal

log = structlog.get_logger()

Receive = Callable[[], Awaitable[Any]]
Send = Callable[[Any], Awaitable[None]]


async def serve_socket(hub: Hub, scope: Mapping[str, Any], receive: Receive, send: Send) -> None:
    """`receive` and `send` must be Hypercorn's own, and the scope's state must hold `socket`."""
    await receive()
    headers = dict(scope["headers"])
    try:
        identity = hub.admit(
            scope["path"],
            scope["query_string"].decode("latin-1"),
            origin=headers.get(b"origin"),
            host=headers.get(b"host", b"").decode("latin-1"),
        )
    except Refusal as refusal:
        await _refuse(send, refusal)
        return

    with hub.connections:
        async with trio.open_nursery() as writers:
            outlet = _AsgiOutlet(receive, send, scope["state"]["socket"], writers, hub.limits)
            await outlet.accept()
            try:
                await _converse(hub, identity, outlet)
            except Exception:
                log.exception("a socket failed")
            await outlet.part()


class _AsgiOutlet(Outlet):
    """Always behind: a task hands its messages to Hypercorn one by one."""

    __slots__ = ("_connection", "_has_hung_up", "_receive", "_send", "_writers")

    def __init__(
        self,
        receive: Receive,
        send: Send,
        connection: tcp.Connection,
        writers: trio.Nursery,
        limits: Limits,
    ) -> None:
        super().__init__(limits, trio.CancelScope())
        self._receive = receive
        self._send = send
        self._connection = connection
        self._writers = writers
        self._has_hung_up = False

    async def accept(self) -> None:
        limits = self.limits
        tcp.keep_buffer_short(self._connection)
        # Hypercorn shows us no pongs, so a vanished client is found by unacknowledged heartbeats.
        tcp.drop_if_unacknowledged(self._connection, limits.idle_sweeps * limits.sweep_seconds)
        hypercorn_stream.decline_compression(self._send)
        hypercorn_stream.limit_messages(
            self._send, limits.message_bytes, lambda: self.close(Close.TOO_LARGE)
        )
        await self._send({"type": "websocket.accept"})

    async def next_message(self) -> str | bytes | None:
        """None once the client has gone."""
        if not self._has_hung_up:
            event = await self._receive()
            if event["type"] == "websocket.receive":
                return event["bytes"] or event["text"] or ""
            self._has_hung_up = True
            self.close(None)
        return None

    async def part(self) -> None:
        """Write what is still due and the close, and see the client off."""
        tcp.make_room_for_close(self._connection)
        self._writers.start_soon(self._send_close)
        while await self.next_message() is not None:
            pass
        hypercorn_stream.stop_receiving(self._receive)
        tcp.cut(self._connection)
        self._writers.cancel_scope.cancel()

    async def _send_close(self) -> None:
        self._writers.start_soon(self._cut_when_overdue)
        await self.wait_caught_up()
        if why := self.closed_for:
            await self._send({"type": "websocket.close", "code": why.code, "reason": why.reason})

    async def _cut_when_overdue(self) -> None:
        """Hypercorn shields its writes, so nothing else ends one that is stuck."""
        await trio.sleep(self.limits.closing_seconds)
        tcp.cut(self._connection)

    def _start_catching_up(self) -> None:
        self._writers.start_soon(self._catch_up)

    async def _write(self, messages: list[bytes], prices: list[bytes]) -> None:
        for message in messages:
            await self._send({"type": "websocket.send", "text": message.decode()})
            self._progressed()
        for price in prices:
            await self._send({"type": "websocket.send", "bytes": price})
            self._progressed()


async def _converse(hub: Hub, identity: Identity, outlet: _AsgiOutlet) -> None:
    with outlet.lifetime:
        async with trio.open_nursery() as nursery:
            try:
                with Session(hub, identity, outlet, nursery) as session:
                    while (message := await outlet.next_message()) is not None:
                        await session.receive(message)
            finally:
                outlet.close(Close.SERVER_ERROR)


async def _refuse(send: Send, refusal: Refusal) -> None:
    body = msgspec.json.encode(refusal.body())
    headers = [
        (b"content-type", b"application/json"),
        (b"content-length", b"%d" % len(body)),
        (b"connection", b"close"),
    ]
    start = {"type": "websocket.http.response.start", "status": refusal.status, "headers": headers}
    await send(start)
    await send({"type": "websocket.http.response.body", "body": body})
