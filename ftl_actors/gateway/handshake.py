"""The HTTP request that opens a socket, and its answer."""

import re
import socket
from base64 import b64encode
from hashlib import sha1
from http import HTTPStatus
from typing import NamedTuple
from urllib.parse import parse_qsl

import msgspec
import trio
from trio_websocket import wrap_server_stream

from ftl_actors.gateway import tcp
from ftl_actors.gateway.limits import Limits
from ftl_actors.refusals import Refusal

_END_OF_HEAD = re.compile(rb"\n\r?\n")
_REQUEST_LINE = re.compile(r"GET ([^ ?]+)\??([^ ]*) HTTP/1\.1")
# RFC 6455, section 4.2.
_KEY = re.compile(r"[A-Za-z0-9+/]{22}==")
_KEY_SUFFIX = "258EAFA5-E914-47DA-95CA-C5AB0DC85B11"
_ACCEPTED = (
    b"HTTP/1.1 101 Switching Protocols\r\nUpgrade: websocket\r\nConnection: Upgrade\r\n"
    b"Sec-WebSocket-Accept: %b\r\n\r\n"
)
#: A handshake's form: all that decides whether it is valid, apart from its own host and key.
_FORM = (
    "GET / HTTP/1.1\r\nHost: a\r\nSec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\n"
    "Upgrade: {}\r\nConnection: {}\r\nSec-WebSocket-Version: {}\r\n\r\n"
)
_MOST_FORMS = 64
_valid_forms: set[str] = set()


class Request(NamedTuple):
    path: str
    parameters: list[tuple[str, str]]
    #: By their names in lower case.
    headers: dict[str, str]
    #: Any bytes that came behind it.
    rest: bytes


async def read_request(
    connection: socket.socket, received: bytes, limits: Limits
) -> Request | None:
    """None if the client hangs up, is too slow or sends too much. Refuses what is not a GET."""
    deadline, searched = trio.current_time() + limits.handshake_seconds, 0
    received = received or tcp.receive_now(connection, limits.handshake_bytes)
    while not (end := _END_OF_HEAD.search(received, searched)):
        if not b"GET ".startswith(received[:4]):
            raise _not_a_handshake()
        room, more = limits.handshake_bytes - len(received), b""
        if room > 0:
            with trio.move_on_at(deadline):
                more = await tcp.receive(connection, room)
        if not more:
            return None
        searched = max(len(received) - 2, 0)
        received += more
    return _parse(received[: end.end()], received[end.end() :])


async def acceptance(request: Request) -> bytes:
    """The response that would accept `request`. Raises `Refusal` if it is not a valid handshake."""
    field = request.headers.get
    key = field("sec-websocket-key", "")
    form = _FORM.format(field("upgrade"), field("connection"), field("sec-websocket-version"))
    if not (field("host") and _KEY.fullmatch(key) and await _is_valid(form)):
        raise _not_a_handshake()
    return _ACCEPTED % b64encode(sha1((key + _KEY_SUFFIX).encode(), usedforsecurity=False).digest())


def http_refusal(refusal: Refusal) -> bytes:
    return last_response(refusal.status, msgspec.json.encode(refusal.body()))


def last_response(status: int, body: bytes) -> bytes:
    """A whole HTTP response, to be the last thing on its connection."""
    lines = [
        f"HTTP/1.1 {status} {HTTPStatus(status).phrase}",
        "content-type: application/json",
        f"content-length: {len(body)}",
        "connection: close",
        *(["retry-after: 1"] if status == HTTPStatus.SERVICE_UNAVAILABLE else []),
    ]
    return "\r\n".join([*lines, "", ""]).encode() + body


def _parse(head: bytes, rest: bytes) -> Request:
    first, *lines = [line.decode("latin-1") for line in head.splitlines()]
    target = _REQUEST_LINE.fullmatch(first)
    if target is None:
        raise _not_a_handshake()
    fields = (line.partition(":") for line in lines if line)
    headers = {name.lower(): value.strip() for name, _, value in fields}
    return Request(target[1], parse_qsl(target[2]), headers, rest)


async def _is_valid(form: str) -> bool:
    """trio-websocket judges each form once, since a whole crowd sends the same two or three."""
    is_valid = form in _valid_forms
    if not is_valid and form.isascii():
        async with trio.open_nursery() as nursery:
            await wrap_server_stream(nursery, _OneRequest(form, nursery.cancel_scope))
            is_valid = True
            if len(_valid_forms) >= _MOST_FORMS:
                _valid_forms.clear()
            _valid_forms.add(form)
            nursery.cancel_scope.cancel()
    return is_valid


def _not_a_handshake() -> Refusal:
    return Refusal("invalid_request", "The request is not a WebSocket handshake of version 13.")


class _OneRequest(trio.abc.Stream):
    """trio-websocket closes it if the request is not valid, which cancels `waiting`."""

    def __init__(self, head: str, waiting: trio.CancelScope) -> None:
        self._head = head.encode()
        self._waiting = waiting

    async def receive_some(self, max_bytes: int | None = None) -> bytes:
        head, self._head = self._head, b""
        return head or await trio.sleep_forever()

    async def send_all(self, data: bytes | bytearray | memoryview) -> None:
        pass

    async def wait_send_all_might_not_block(self) -> None:
        pass

    async def aclose(self) -> None:
        self._waiting.cancel()
