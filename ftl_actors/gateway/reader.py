"""Reads a client's frames: passes its messages on, and answers its pings and its close.

RFC 6455, section 5, with no extensions. wsproto, which can stream a frame in parts, takes longer to
read an order than the gateway takes to send it to Redis.
"""

from collections.abc import Awaitable, Callable

import trio

from ftl_actors.gateway import frames
from ftl_actors.gateway.client_socket import ClientSocket
from ftl_actors.gateway.close_codes import Close

_FRAMES_PER_TURN = 16
# An empty fragment counts as its header, so that a message of nothing else also meets the limit.
_HEADER_BYTES = 6
_CONTROL_BYTES = 125
_FINAL, _MASKED = 0x80, 0x80
_CONTINUATION, _TEXT, _BINARY = 0, 1, 2
#: A frame's first byte. Any other has a reserved bit or opcode, or is a control frame in parts.
_CONTROL = frozenset((frames.CLOSE, frames.PING, frames.PONG))
_DATA = frozenset(bit | opcode for bit in (0, _FINAL) for opcode in (_CONTINUATION, _TEXT, _BINARY))
_CLOSE_CODES = frozenset((*range(1000, 1004), *range(1007, 1015), *range(3000, 5000)))


class _Broken(Exception):
    def __init__(self, why: Close) -> None:
        self.why = why


class _Parser:
    __slots__ = ("_kind", "_max_bytes", "_parts", "_size", "unread")

    def __init__(self, max_bytes: int) -> None:
        self.unread = bytearray()
        self._max_bytes = max_bytes
        #: The message in hand: its opcode, its fragments so far, and their size for the limit.
        self._kind: int | None = None
        self._parts: list[bytes] = []
        self._size = 0

    def next_frame(self) -> tuple[int, bytes] | None:
        """The first byte and the payload of the next frame, once all of it has come."""
        unread = self.unread
        if len(unread) < 2:
            return None
        first, length, start = unread[0], unread[1] ^ _MASKED, 2
        is_allowed = first in _DATA or (first in _CONTROL and length <= _CONTROL_BYTES)
        if not is_allowed or length & _MASKED:
            raise _Broken(Close.PROTOCOL_ERROR)
        if length >= 126:
            start, least = (4, 126) if length == 126 else (10, 1 << 16)
            if len(unread) < start:
                return None
            if not least <= (length := int.from_bytes(unread[2:start])) < 1 << 63:
                raise _Broken(Close.PROTOCOL_ERROR)
        if first in _DATA and self._size + length > self._max_bytes:
            raise _Broken(Close.TOO_LARGE)
        end = start + 4 + length
        if len(unread) < end:
            return None
        mask = (unread[start : start + 4] * (length // 4 + 1))[:length]
        payload = int.from_bytes(unread[start + 4 : end]) ^ int.from_bytes(mask)
        del unread[:end]
        return first, payload.to_bytes(length)

    def join(self, first: int, payload: bytes) -> tuple[int, bytes] | None:
        """Take a data frame. If it ends a message, return that message's opcode and payload."""
        opcode = first & ~_FINAL
        if (opcode == _CONTINUATION) == (self._kind is None):
            raise _Broken(Close.PROTOCOL_ERROR)
        kind = self._kind or opcode
        if not first & _FINAL:
            self._kind = kind
            self._parts.append(payload)
            self._size += len(payload) or _HEADER_BYTES
            return None
        if self._parts:
            payload = b"".join([*self._parts, payload])
            self._kind, self._parts, self._size = None, [], 0
        return kind, payload


async def read_messages(
    client: ClientSocket,
    received: bytes,
    max_bytes: int,
    on_text: Callable[[bytes], Awaitable[None]],
    on_binary: Callable[[], None],
) -> None:
    """Return once `client` is closed. `received` is whatever came in behind the handshake."""
    parser = _Parser(max_bytes)
    try:
        while data := received or await client.receive():
            received, count = b"", 0
            parser.unread += data
            while frame := parser.next_frame():
                first, payload = frame
                if first == frames.CLOSE:
                    return client.note_hang_up(_answer_to_close(payload))
                if first == frames.PING:
                    client.send_bytes(frames.control_frame(frames.PONG, payload))
                elif first != frames.PONG and (message := parser.join(first, payload)):
                    if message[0] == _TEXT:
                        await on_text(_checked_text(message[1]))
                    else:
                        on_binary()
                if (count := count + 1) % _FRAMES_PER_TURN == 0:
                    await trio.lowlevel.checkpoint()
    except _Broken as broken:
        return client.close(broken.why)
    return client.note_hang_up()


def _checked_text(text: bytes) -> bytes:
    try:
        text.decode()
    except UnicodeDecodeError:
        raise _Broken(Close.NOT_UTF8) from None
    return text


def _answer_to_close(payload: bytes) -> bytes:
    if payload and int.from_bytes(payload[:2]) not in _CLOSE_CODES:
        raise _Broken(Close.PROTOCOL_ERROR)
    _checked_text(payload[2:])
    return frames.control_frame(frames.CLOSE, payload)
