"""The kernel's side of a connection. Every socket here is a plain, non-blocking one."""

import errno
import socket
from collections.abc import Callable
from contextlib import suppress

import structlog
import trio

log = structlog.get_logger()

# Left alone, the kernel would queue megabytes of stale prices for a client that is not reading.
_SEND_BUFFER_BYTES = 32 * 1024
_CLOSING_BUFFER_BYTES = 200 * 1024
_DISCARD_BYTES = 64 * 1024
# Few, so that a crowd that connects at once makes no scheduler turn much longer.
_ACCEPTS_PER_TURN = 8
_OUT_OF_RESOURCES = {errno.EMFILE, errno.ENFILE, errno.ENOMEM, errno.ENOBUFS}
_OUT_OF_RESOURCES_PAUSE_SECONDS = 0.5


async def accept_forever(listener: socket.socket, take: Callable[[socket.socket], None]) -> None:
    """Give each new connection to `take`, which must see that it is closed."""
    listener.setblocking(False)
    while True:
        await trio.lowlevel.wait_readable(listener)
        try:
            for _ in range(_ACCEPTS_PER_TURN):
                connection, _address = listener.accept()
                connection.setblocking(False)
                take(connection)
        except (BlockingIOError, ConnectionError):
            pass
        except OSError as error:
            log.warning("cannot accept a connection", cause=error.strerror)
            if error.errno in _OUT_OF_RESOURCES:
                await trio.sleep(_OUT_OF_RESOURCES_PAUSE_SECONDS)


def turn_away(connection: socket.socket, answer: bytes) -> None:
    """Write a short answer and close, without waiting for anything."""
    with connection, suppress(OSError):
        connection.send(answer)
        # Closing with the request unread would reset the connection, and lose the answer.
        connection.recv(_DISCARD_BYTES)


def receive_now(connection: socket.socket, max_bytes: int) -> bytes:
    """The bytes that have arrived already, if any."""
    try:
        return connection.recv(max_bytes)
    except OSError:
        return b""


def has_ended(connection: socket.socket) -> bool:
    """Whether the client has hung up, and left nothing to read."""
    try:
        return not connection.recv(1, socket.MSG_PEEK)
    except BlockingIOError:
        return False
    except OSError:
        return True


async def receive(connection: socket.socket, max_bytes: int) -> bytes:
    """The next bytes, or none if the connection has ended or failed."""
    while True:
        await trio.lowlevel.wait_readable(connection)
        try:
            return connection.recv(max_bytes)
        except BlockingIOError:
            continue
        except OSError:
            return b""


def send(connection: socket.socket, data: bytes) -> int:
    """How much of `data` the kernel took, which may be none."""
    try:
        return connection.send(data) if data else 0
    except BlockingIOError:
        return 0


async def send_last(connection: socket.socket, data: bytes, seconds: float) -> None:
    """Write `data`, and wait for the client to hang up. Gives up after `seconds`."""
    with trio.move_on_after(seconds), suppress(OSError):
        while data := data[send(connection, data) :]:
            await trio.lowlevel.wait_writable(connection)
        connection.shutdown(socket.SHUT_WR)
        # Closing with bytes unread would reset the connection, and the client might lose `data`.
        while await receive(connection, _DISCARD_BYTES):
            pass


def keep_buffer_short(connection: socket.socket) -> None:
    _set(connection, socket.IPPROTO_TCP, "TCP_NODELAY", 1)
    _set(connection, socket.SOL_SOCKET, "SO_SNDBUF", _SEND_BUFFER_BYTES)


def make_room_for_close(connection: socket.socket) -> None:
    """Let a close frame into a full buffer, so that a slow client can still learn why."""
    _set(connection, socket.IPPROTO_TCP, "TCP_NOTSENT_LOWAT", _CLOSING_BUFFER_BYTES)
    _set(connection, socket.SOL_SOCKET, "SO_SNDBUF", _CLOSING_BUFFER_BYTES)


def _set(connection: socket.socket, level: int, option: str, value: int) -> None:
    # Not every system has every option, and the peer may have gone already.
    with suppress(AttributeError, OSError):
        connection.setsockopt(level, getattr(socket, option), value)
