"""One connection to Redis, on Trio's own sockets.

redis-py reads the URL and knows the errors, and hiredis writes and reads the protocol. With
redis-py's asyncio connection, every order would cross the bridge several times.
"""

import os
from collections.abc import Callable, Iterable
from typing import Any, Self, cast

import hiredis
import trio
from redis.asyncio.connection import (
    AbstractConnection,
    Connection,
    DefaultParser,
    SSLConnection,
    UnixDomainSocketConnection,
)
from redis.exceptions import ConnectionError as RedisConnectionError
from redis.exceptions import InvalidResponse

Command = tuple[str | bytes | int, ...]

#: One read is all that a connection gets in a scheduler turn, and a busy process has few turns.
_READ_BYTES = 256 * 1024
# Its stubs take a tuple of one item only.
_pack = cast(Callable[[Command], bytes], hiredis.pack_command)


class _PlainStream:
    """Trio's own stream yields after each write, and tries each read before there is a reply.

    Both lengthen a round trip, and an order waits for several.
    """

    def __init__(self, socket: trio.socket.SocketType) -> None:
        self._socket = socket

    async def send_all(self, data: bytes) -> None:
        unsent = memoryview(data)
        while unsent:
            try:
                unsent = unsent[os.write(self._socket.fileno(), unsent) :]
            except BlockingIOError:
                await trio.lowlevel.wait_writable(self._socket)

    async def receive_some(self, max_bytes: int) -> bytes:
        while True:
            await trio.lowlevel.wait_readable(self._socket)
            try:
                return os.read(self._socket.fileno(), max_bytes)
            except BlockingIOError:
                continue


_Stream = _PlainStream | trio.SSLStream[trio.SocketStream]


class RedisConnection:
    """For one task at a time. Close it after an error, or a cancellation in mid-exchange."""

    def __init__(self, plain: trio.SocketStream, stream: _Stream) -> None:
        self._socket = plain.socket
        self._stream = stream
        self._reader = hiredis.Reader(
            protocolError=InvalidResponse, replyError=DefaultParser.parse_error
        )

    @classmethod
    async def open(cls, address: AbstractConnection) -> Self:
        """Connect as `address`, an unopened connection of redis-py's, says."""
        if isinstance(address, UnixDomainSocketConnection):
            plain = await trio.open_unix_socket(address.path)
        else:
            assert isinstance(address, Connection)
            plain = await trio.open_tcp_stream(address.host, address.port)
        stream: _Stream = _PlainStream(plain.socket)
        if isinstance(address, SSLConnection):
            context = address.ssl_context.get()
            stream = trio.SSLStream(plain, context, server_hostname=address.host)
        connection = cls(plain, stream)
        try:
            await connection._sign_in(address)
        except BaseException:
            connection.close()
            raise
        return connection

    async def _sign_in(self, address: AbstractConnection) -> None:
        commands: list[Command] = []
        if address.password:
            commands.append(("AUTH", *filter(None, (address.username, address.password))))
        if address.db:
            commands.append(("SELECT", address.db))
        # So that a server that wants a password says so here.
        commands.append(("PING",))
        await self.send(commands)
        for _ in commands:
            if isinstance(reply := await self.receive(), Exception):
                raise reply

    def was_dropped(self) -> bool:
        """An idle connection has nothing to read, unless the server has closed it."""
        return self._socket.is_readable()

    async def send(self, commands: Iterable[Command]) -> None:
        try:
            await self._stream.send_all(b"".join(map(_pack, commands)))
        except trio.BrokenResourceError as error:
            raise RedisConnectionError(str(error.__cause__ or error)) from error

    def take_ready(self) -> Any:
        """The next reply if it has arrived whole, and else False. An error is returned as it is."""
        return self._reader.gets()

    async def receive(self) -> Any:
        while (reply := self._reader.gets()) is False:
            await self.read_more()
        return reply

    async def read_more(self) -> None:
        """Wait for the next bytes, which may not complete a reply."""
        try:
            data = await self._stream.receive_some(_READ_BYTES)
        except trio.BrokenResourceError as error:
            raise RedisConnectionError(str(error.__cause__ or error)) from error
        if not data:
            raise RedisConnectionError("the server closed the connection")
        self._reader.feed(bytes(data))

    def close(self) -> None:
        self._socket.close()
