"""The least WebSocket client that will do, so that one core can play thousands of fans."""

import asyncio
import base64
import os
import re
import struct
from typing import cast
from urllib.parse import urlsplit

from benchmarks.load.http import Refused

_TEXT, _BINARY, _CLOSE, _PING, _PONG = 1, 2, 8, 9, 10
_NO_CLOSE_FRAME = 1006
_PRICE_FRAME = re.compile(
    b"\\x82(?:%b)" % b"|".join(b"\\x%02x.{%d}" % (size, size) for size in range(25, 0, -1)),
    re.DOTALL,
)
_PRICE_FRAMES = re.compile(b"(?:%b)++" % _PRICE_FRAME.pattern, re.DOTALL)


def payloads(frames: bytes) -> list[bytes]:
    return [frame[2:] for frame in _PRICE_FRAME.findall(frames)]


class WebSocket(asyncio.Protocol):
    """Subclasses override the `on_` methods. The server must not fragment its messages."""

    bytes_read = 0
    _transport: asyncio.Transport
    _upgraded: asyncio.Future[None]

    async def connect(self, url: str, source: str = "127.0.0.1", headers: str = "") -> None:
        """Raises `OSError` if the server cannot be reached or refuses the upgrade."""
        address = urlsplit(url)
        loop = asyncio.get_running_loop()
        self._buffer = b""
        self._close_code = _NO_CLOSE_FRAME
        self._is_open = False
        self._upgraded = loop.create_future()
        await loop.create_connection(
            lambda: self, "127.0.0.1", address.port or 80, local_addr=(source, 0)
        )
        self._transport.write(
            f"GET {address.path}?{address.query} HTTP/1.1\r\nHost: {address.netloc}\r\n"
            "Upgrade: websocket\r\nConnection: Upgrade\r\nSec-WebSocket-Version: 13\r\n"
            f"{headers}"
            f"Sec-WebSocket-Key: {base64.b64encode(os.urandom(16)).decode()}\r\n\r\n".encode()
        )
        try:
            await self._upgraded
        except asyncio.CancelledError:
            self.hang_up()
            raise

    def send(self, text: bytes, opcode: int = _TEXT) -> None:
        size = len(text)
        length = bytes([0x80 | size]) if size < 126 else struct.pack("!BH", 0x80 | 126, size)
        mask = os.urandom(4)
        masked = int.from_bytes(text) ^ int.from_bytes((mask * (size // 4 + 1))[:size])
        self._transport.write(bytes([0x80 | opcode]) + length + mask + masked.to_bytes(size))

    def send_close(self) -> None:
        self.send((1000).to_bytes(2), _CLOSE)

    def hang_up(self) -> None:
        """With no close frame, as when a phone loses its network."""
        self._transport.abort()

    def on_text(self, text: bytes) -> None:
        pass

    def on_prices(self, frames: bytes) -> None:
        """A run of binary frames, left unparsed. `payloads` takes them apart."""

    def on_binary(self, payload: bytes) -> None:
        """One that is too long for a price."""

    def on_close(self, code: int) -> None:
        pass

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)

    def connection_lost(self, exc: Exception | None) -> None:
        if self._is_open:
            self._is_open = False
            self.on_close(self._close_code)
        elif not self._upgraded.done():
            self._upgraded.set_exception(ConnectionError("closed during the handshake"))

    def data_received(self, data: bytes) -> None:
        self.bytes_read += len(data)
        data = self._buffer + data
        start = 0 if self._is_open else self._read_upgrade(data)
        while self._is_open and len(data) - start >= 2:
            if prices := _PRICE_FRAMES.match(data, start):
                self.on_prices(prices[0])
                start = prices.end()
                continue
            body, size = start + 2, data[start + 1]
            if size >= 126:
                body += 2 if size == 126 else 8
                size = int.from_bytes(data[start + 2 : body])
            if len(data) < body + size:
                break
            self._on_frame(data[start] & 0x0F, data[body : body + size])
            start = body + size
        self._buffer = data[start:]

    def _read_upgrade(self, data: bytes) -> int:
        head, blank_line, _ = data.partition(b"\r\n\r\n")
        if not blank_line or self._upgraded.done():
            return 0
        if head.startswith(b"HTTP/1.1 101"):
            self._is_open = True
            self._upgraded.set_result(None)
        else:
            self._upgraded.set_exception(Refused(head))
            self._transport.close()
        return len(head) + len(blank_line)

    def _on_frame(self, opcode: int, payload: bytes) -> None:
        if opcode == _TEXT:
            self.on_text(payload)
        elif opcode == _BINARY:
            self.on_binary(payload)
        elif opcode == _PING:
            self.send(payload, _PONG)
        elif opcode == _CLOSE:
            self._close_code = int.from_bytes(payload[:2])
            self._transport.close()
