"""Serves an order in the plainest form of HTTP/1.1, as programs send it, without Hypercorn.

Hypercorn's tasks, locks and timers for one request cost as much as a batch of orders does. Only a
head that can be read in just one way is taken here. Hypercorn gets all others, byte for byte.
"""

import re
import time
from collections.abc import Awaitable, Callable
from contextlib import suppress
from email.utils import formatdate
from functools import lru_cache
from typing import Any, NamedTuple

import trio

from ftl_actors.api.edge import Edge
from ftl_actors.api.lanes import Lane, lane_of
from ftl_actors.api.limits import MAX_BODY_BYTES, MAX_HEAD_BYTES

_HEAD = re.compile(rb"([A-Z]++) ([\w/-]++) HTTP/1\.1\r\n((?:[\w-]++:[ -~]*+\r\n)++)\r\n")
_LENGTH = re.compile(rb"[0-9]{1,5}")
_NOT_PLAIN = frozenset((b"transfer-encoding", b"expect", b"upgrade"))
_CLOSE = (b"connection", b"close")


class PlainOrder(NamedTuple):
    method: str
    path: str
    headers: dict[bytes, bytes]
    #: As much of the body as came with the head, and how many bytes are still to come.
    body: bytes
    missing: int


def read_plain_order(received: bytes) -> PlainOrder | None:
    """None unless `received` is the whole head of one, and nothing after its body."""
    head = _HEAD.match(received, 0, MAX_HEAD_BYTES)
    if head is None:
        return None
    method, path = head[1].decode(), head[2].decode()
    fields = [line.partition(b":") for line in head[3].splitlines()]
    headers = {name.lower(): value.strip() for name, _, value in fields}
    length, body = headers.get(b"content-length", b"0"), received[head.end() :]
    if (
        lane_of(method, path) is Lane.ORDER
        and len(headers) == len(fields)
        and b"host" in headers
        and _NOT_PLAIN.isdisjoint(headers)
        and headers.get(b"connection", b"keep-alive").lower() == b"keep-alive"
        and _LENGTH.fullmatch(length)
        and len(body) <= int(length) <= MAX_BODY_BYTES
    ):
        return PlainOrder(method, path, headers, body, int(length) - len(body))
    return None


class Exchange:
    """One order and its reply, as the two halves of ASGI."""

    def __init__(
        self,
        order: PlainOrder,
        stream: trio.SocketStream,
        write: Callable[[bytes], Awaitable[None]],
    ) -> None:
        self._order = order
        self._stream = stream
        self._write = write
        self._first_part: bytes | None = order.body
        self._missing = order.missing
        self._is_kept = False

    async def run(self, edge: Edge) -> bool:
        """Returns whether the connection can take another request."""
        order = self._order
        try:
            client = self._stream.socket.getpeername()[:2]
        except OSError:
            return False
        scope = {
            "type": "http",
            "http_version": "1.1",
            "scheme": "http",
            "method": order.method,
            "path": order.path,
            "raw_path": order.path.encode(),
            "query_string": b"",
            "headers": list(order.headers.items()),
            "client": client,
        }
        await edge(scope, self._receive, self._send)
        return self._is_kept

    async def _receive(self) -> dict[str, Any]:
        part, self._first_part = self._first_part, None
        if part is None:
            if self._missing:
                with suppress(trio.BrokenResourceError, trio.ClosedResourceError):
                    part = bytes(await self._stream.receive_some(self._missing))
            if not part:
                return {"type": "http.disconnect"}
            self._missing -= len(part)
        return {"type": "http.request", "body": part, "more_body": self._missing > 0}

    async def _send(self, message: dict[str, Any]) -> None:
        try:
            if message["type"] == "http.response.start":
                self._is_kept = _CLOSE not in message["headers"]
                await self._write(_reply_head(message["status"], message["headers"]))
                return
            await self._write(message["body"])
        except (trio.BrokenResourceError, trio.ClosedResourceError):
            self._is_kept = False
        if not self._is_kept and not message.get("more_body"):
            await self._stream.aclose()


def _reply_head(status: int, headers: list[tuple[bytes, bytes]]) -> bytes:
    lines = [b"HTTP/1.1 %d " % status, _date_line(int(time.time())), *map(b": ".join, headers)]
    return b"\r\n".join([*lines, b"", b""])


@lru_cache(maxsize=1)
def _date_line(second: int) -> bytes:
    return b"date: " + formatdate(second, usegmt=True).encode()
