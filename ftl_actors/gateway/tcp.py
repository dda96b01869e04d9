"""The kernel's side of a socket."""

import socket
from contextlib import suppress
from typing import Protocol

# Left alone, the kernel would queue megabytes of stale prices for a client that is not reading.
_SEND_BUFFER_BYTES = 32 * 1024
_PARTING_BUFFER_BYTES = 200 * 1024


class Connection(Protocol):
    """A connected socket, from Trio or the standard library."""

    def setsockopt(self, level: int, option: int, value: int, /) -> None: ...

    def shutdown(self, how: int, /) -> None: ...


def keep_buffer_short(connection: Connection) -> None:
    _set(connection, socket.IPPROTO_TCP, "TCP_NODELAY", 1)
    _set(connection, socket.SOL_SOCKET, "SO_SNDBUF", _SEND_BUFFER_BYTES)


def make_room_for_close(connection: Connection) -> None:
    """Let a close frame into a full buffer, so that a slow client can still learn why."""
    _set(connection, socket.IPPROTO_TCP, "TCP_NOTSENT_LOWAT", _PARTING_BUFFER_BYTES)
    _set(connection, socket.SOL_SOCKET, "SO_SNDBUF", _PARTING_BUFFER_BYTES)


def drop_if_unacknowledged(connection: Connection, seconds: float) -> None:
    _set(connection, socket.IPPROTO_TCP, "TCP_USER_TIMEOUT", int(seconds * 1000))


def cut(connection: Connection) -> None:
    """Wake whatever is blocked on the connection, with an error."""
    with suppress(OSError):
        connection.shutdown(socket.SHUT_RDWR)


def _set(connection: Connection, level: int, option: str, value: int) -> None:
    # Not every system has every option, and the peer may have gone already.
    with suppress(AttributeError, OSError):
        connection.setsockopt(level, getattr(socket, option), value)
