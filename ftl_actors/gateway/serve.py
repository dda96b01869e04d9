"""The gateway's own port: accept, check, upgrade, and pass each message to its session."""

import errno
import socket
from collections.abc import Sequence
from contextlib import suppress

import msgspec
import structlog
import trio
from trio_websocket import ConnectionClosed, WebSocketConnection, wrap_server_stream

from ftl_actors.auth.tokens import Identity
from ftl_actors.gateway.close_codes import Close
from ftl_actors.gateway.hub import Hub
from ftl_actors.gateway.session import Session
from ftl_actors.gateway.tcp import keep_buffer_short
from ftl_actors.gateway.wire import Wire
from ftl_actors.refusals import Refusal

log = structlog.get_logger()

_ACCEPTS_PER_TURN = 32
_FULL = b"HTTP/1.1 503 Service Unavailable\r\nretry-after: 1\r\ncontent-length: 0\r\n\r\n"
_REQUEST_BYTES = 4096
_OUT_OF_RESOURCES = {errno.EMFILE, errno.ENFILE, errno.ENOMEM, errno.ENOBUFS}
_OUT_OF_RESOURCES_PAUSE_SECONDS = 0.5
_FAULTS = {fault.code: fault for fault in (Close.PROTOCOL_ERROR, Close.NOT_UTF8)}


async def serve_gateway(
    hub: Hub,
    listeners: Sequence[socket.socket],
    *,
    task_status: trio.TaskStatus[None] = trio.TASK_STATUS_IGNORED,
) -> None:
    """Serve sockets until cancelled. Call `hub.shut_down()` first to close them politely."""
    async with trio.open_nursery() as nursery:
        for listener in listeners:
            listener.setblocking(False)
            nursery.start_soon(_accept, hub, listener, nursery)
        task_status.started()


async def _accept(hub: Hub, listener: socket.socket, nursery: trio.Nursery) -> None:
    while True:
        await trio.lowlevel.wait_readable(listener)
        try:
            for _ in range(_ACCEPTS_PER_TURN):
                connection, _address = listener.accept()
                connection.setblocking(False)
                if hub.connections.count < hub.limits.connections:
                    hub.connections.add()
                    nursery.start_soon(_serve_connection, hub, connection, name="socket")
                else:
                    _turn_away(connection)
        except (BlockingIOError, ConnectionError):
            pass
        except OSError as error:
            log.warning("cannot accept a socket", cause=error.strerror)
            if error.errno in _OUT_OF_RESOURCES:
                await trio.sleep(_OUT_OF_RESOURCES_PAUSE_SECONDS)


def _turn_away(connection: socket.socket) -> None:
    with connection, suppress(OSError):
        connection.send(_FULL)
        # Closing with the request unread would reset the connection, and lose the answer.
        connection.recv(_REQUEST_BYTES)


async def _serve_connection(hub: Hub, connection: socket.socket) -> None:
    """Never raises: one socket's failure is no other's."""
    with connection:
        keep_buffer_short(connection)
        admitted = None
        try:
            async with trio.open_nursery() as nursery:
                wire = Wire(connection, nursery, hub.courier, hub.limits)
                try:
                    if admitted := await _handshake(hub, wire, nursery):
                        await _converse(hub, wire, nursery, *admitted)
                finally:
                    wire.close(Close.SERVER_ERROR)
        except Exception:
            # wsproto raises on some malformed handshakes, which is nothing to wake anyone for.
            if admitted:
                log.exception("a socket failed")
        await wire.part((wire.closed_for or _fault(admitted[0])) if admitted else None)
    hub.connections.remove()


async def _handshake(
    hub: Hub, wire: Wire, nursery: trio.Nursery
) -> tuple[WebSocketConnection, Identity] | None:
    with trio.move_on_after(hub.limits.handshake_seconds):
        # With no queue, an order is in our hands before the hang-up behind it is read.
        request = await wrap_server_stream(
            nursery, wire, message_queue_size=0, max_message_size=hub.limits.message_bytes
        )
        path, _, query = request.path.partition("?")
        origin = dict(request.headers).get(b"origin")
        try:
            # trio-websocket leaves Host out of its headers.
            identity = hub.admit(path, query, origin=origin, host=request._event.host)
        except Refusal as refusal:
            await request.reject(
                refusal.status,
                extra_headers=[(b"content-type", b"application/json")],
                body=msgspec.json.encode(refusal.body()),
            )
        else:
            wire.expect_message()
            return await request.accept(), identity
    return None


async def _converse(
    hub: Hub, wire: Wire, nursery: trio.Nursery, websocket: WebSocketConnection, identity: Identity
) -> None:
    with Session(hub, identity, wire, nursery) as session:
        while True:
            try:
                message = await websocket.get_message()
            except ConnectionClosed:
                wire.close(None)
                return
            wire.expect_message()
            await session.receive(message)


def _fault(websocket: WebSocketConnection) -> Close | None:
    """trio-websocket finds these, but leaves it to us to tell the client."""
    return _FAULTS.get(websocket.closed.code) if websocket.closed else None
