"""What the server writes: message payloads, and the WebSocket frames around them."""

import gzip
import struct
from collections.abc import Mapping

import msgpack
from msgspec import Struct, json

_TEXT, _BINARY = 0x81, 0x82
CLOSE, PING, PONG = 0x88, 0x89, 0x8A

PING_FRAME = bytes([PING, 0])
#: Below this, compressing a message saves too little to be worth its time.
GZIP_BYTES = 4096


class HeartbeatMessage(Struct, tag="heartbeat"):
    """Sent after 5 seconds with nothing else to send."""


HEARTBEAT = json.encode(HeartbeatMessage())


class Prices(Struct, frozen=True):
    """Price messages by instrument index, and the same as frames, ready for any socket."""

    payloads: Mapping[int, bytes]
    frames: bytes

    @classmethod
    def of(cls, payloads: Mapping[int, bytes]) -> "Prices":
        return cls(payloads, b"".join(map(binary_frame, payloads.values())))


def price_payload(idx: int, price: float, time_ms: int, state: int) -> bytes:
    """At most 25 bytes: 1 for the array, 5, 9, 9 and 1."""
    return msgpack.packb((idx, price, time_ms, state))


def text_frame(payload: bytes) -> bytes:
    return _header(_TEXT, len(payload)) + payload


def binary_frame(payload: bytes) -> bytes:
    return _header(_BINARY, len(payload)) + payload


def text_or_gzip_frame(payload: bytes) -> bytes:
    """A large message goes compressed, as binary. No price begins with gzip's first byte."""
    if len(payload) < GZIP_BYTES:
        return text_frame(payload)
    return binary_frame(gzip.compress(payload, compresslevel=4, mtime=0))


def close_frame(code: int, reason: str) -> bytes:
    return control_frame(CLOSE, code.to_bytes(2) + reason.encode())


def control_frame(kind: int, payload: bytes) -> bytes:
    return _header(kind, len(payload)) + payload


def begins_like_close(data: bytes) -> bool:
    return data[0] == CLOSE


def _header(opcode: int, length: int) -> bytes:
    """RFC 6455, section 5.2. A server masks nothing, so one frame suits every client."""
    if length < 126:
        return bytes((opcode, length))
    if length < 1 << 16:
        return struct.pack("!BBH", opcode, 126, length)
    return struct.pack("!BBQ", opcode, 127, length)
