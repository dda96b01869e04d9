"""Reads a client's frames: passes its messages on, and answers its pings and its close."""

from collections.abc import Awaitable, Callable

import trio
from wsproto.connection import Connection, ConnectionState, ConnectionType
from wsproto.events import BytesMessage, CloseConnection, Ping, TextMessage

from ftl_actors.gateway.client_socket import ClientSocket
from ftl_actors.gateway.close_codes import Close

_FRAMES_PER_TURN = 16
# An empty fragment counts as its header, so that a message of nothing else also meets the limit.
_HEADER_BYTES = 6


async def read_messages(
    client: ClientSocket,
    received: bytes,
    max_bytes: int,
    on_text: Callable[[bytes], Awaitable[None]],
    on_binary: Callable[[], None],
) -> None:
    """Return once `client` is closed. `received` is whatever came in behind the handshake."""
    protocol = Connection(ConnectionType.SERVER)
    message, size = bytearray(), 0
    while data := received or await client.receive():
        received = b""
        protocol.receive_data(data)
        for count, event in enumerate(protocol.events(), 1):
            if isinstance(event, TextMessage | BytesMessage):
                part = event.data.encode() if isinstance(event, TextMessage) else event.data
                message += part
                size += len(part) if part or event.message_finished else _HEADER_BYTES
                if size > max_bytes:
                    client.close(Close.TOO_LARGE)
                    return
                if event.message_finished:
                    if isinstance(event, TextMessage):
                        await on_text(bytes(message))
                    else:
                        on_binary()
                    message, size = bytearray(), 0
            elif isinstance(event, Ping):
                client.send_bytes(protocol.send(event.response()))
            elif isinstance(event, CloseConnection):
                _close(client, protocol, event)
                return
            if count % _FRAMES_PER_TURN == 0:
                await trio.lowlevel.checkpoint()
    client.note_hang_up()


def _close(client: ClientSocket, protocol: Connection, event: CloseConnection) -> None:
    """wsproto gives the same event for the client's close frame and for a broken frame."""
    if protocol.state is ConnectionState.REMOTE_CLOSING:
        client.note_hang_up(protocol.send(event.response()))
    else:
        client.close(Close.NOT_UTF8 if event.code == Close.NOT_UTF8.code else Close.PROTOCOL_ERROR)
