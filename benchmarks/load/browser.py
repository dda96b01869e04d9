"""What a browser does for a page: its headers, its cache, its cookies and its connections."""

import asyncio
import gzip
import re
from functools import lru_cache
from typing import NamedTuple

from benchmarks.load.http import NOT_MODIFIED, HttpConnection, Refused, status_of

MOST_CONNECTIONS = 6
_ETAG = re.compile(rb"\r\netag: *([^\r]+)", re.IGNORECASE)
_FRESH = re.compile(rb"\r\ncache-control:[^\r]*max-age=[1-9]", re.IGNORECASE)
_COOKIE = re.compile(rb"\r\nset-cookie: *([^;\r]+)[^\r]*?; path=([^;\r]+)", re.IGNORECASE)
_ALWAYS = (
    "User-Agent: Mozilla/5.0 (Linux; Android 10; K) AppleWebKit/537.36 (KHTML, like Gecko)"
    " Chrome/140.0.0.0 Mobile Safari/537.36\r\n"
    "Accept-Encoding: gzip, deflate, br, zstd\r\nAccept-Language: en-GB,en;q=0.9\r\n"
)
_ON_REQUESTS = (
    'sec-ch-ua: "Chromium";v="140", "Not=A?Brand";v="24"\r\nsec-ch-ua-mobile: ?1\r\n'
    'sec-ch-ua-platform: "Android"\r\nConnection: keep-alive\r\nAccept: */*\r\n'
    "Sec-Fetch-Site: same-origin\r\nSec-Fetch-Mode: cors\r\nSec-Fetch-Dest: empty\r\n"
)
_ON_HANDSHAKES = (
    "Pragma: no-cache\r\nCache-Control: no-cache\r\n"
    "Sec-WebSocket-Extensions: permessage-deflate; client_max_window_bits\r\n"
)


class _Cached(NamedTuple):
    etag: str
    #: A fresh reply is used without asking. No run outlasts a `max-age`.
    is_fresh: bool
    body: bytes


@lru_cache(maxsize=512)
def inflated(body: bytes) -> bytes:
    """Thousands of fans get the same bytes, so they share the work and the result."""
    return gzip.decompress(body) if body.startswith(b"\x1f\x8b") else body


class Browser:
    def __init__(self, port: int, address: str) -> None:
        self.requests = self.bytes_read = 0
        self._port, self._address = port, address
        self._origin = f"http://127.0.0.1:{port}"
        self._cache: dict[str, _Cached] = {}
        #: By the path under which each is sent.
        self._cookies: dict[str, str] = {}
        self._idle: list[HttpConnection] = []
        self._turns = asyncio.Semaphore(MOST_CONNECTIONS)

    @property
    def handshake_headers(self) -> str:
        return f"{_ALWAYS}{_ON_HANDSHAKES}Origin: {self._origin}\r\n"

    async def get(self, path: str, token: str = "") -> bytes:
        """Raises `OSError` for anything but a good reply, as does `post`."""
        cached = self._cache.get(path)
        if cached and cached.is_fresh:
            return cached.body
        condition = f"If-None-Match: {cached.etag}\r\n" if cached and cached.etag else ""
        head, body = await self._ask("GET", path, token, condition)
        if cached and status_of(head) == NOT_MODIFIED:
            return cached.body
        etag, is_fresh = _ETAG.search(head), bool(_FRESH.search(head))
        if etag or is_fresh:
            self._cache[path] = _Cached(etag[1].decode() if etag else "", is_fresh, body)
        return body

    async def post(self, path: str, body: bytes = b"{}", token: str = "") -> bytes:
        headers = (
            f"Origin: {self._origin}\r\nContent-Type: application/json\r\n"
            f"Content-Length: {len(body)}\r\n"
        )
        head, reply = await self._ask("POST", path, token, headers, body)
        for cookie, under in _COOKIE.findall(head):
            self._cookies[under.decode()] = cookie.decode()
        return reply

    def hang_up(self) -> None:
        """Sooner than a real browser does, since a process may open only so many files."""
        while self._idle:
            self._idle.pop().close()

    async def _ask(
        self, method: str, path: str, token: str, headers: str, body: bytes = b""
    ) -> tuple[bytes, bytes]:
        if token:
            headers += f"Authorization: Bearer {token}\r\n"
        if cookies := [each for under, each in self._cookies.items() if path.startswith(under)]:
            headers += f"Cookie: {'; '.join(cookies)}\r\n"
        request = (
            f"{method} {path} HTTP/1.1\r\nHost: 127.0.0.1:{self._port}\r\n"
            f"{_ALWAYS}{_ON_REQUESTS}Referer: {self._origin}/\r\n{headers}\r\n"
        )
        async with self._turns:
            idle = self._idle
            connection = idle.pop() if idle else HttpConnection(self._port, self._address)
            self.requests += 1
            head, reply = await connection.exchange(request.encode() + body)
            idle.append(connection)
        self.bytes_read += len(head) + len(reply)
        if status_of(head) not in (200, NOT_MODIFIED):
            raise Refused(head)
        return head, inflated(reply)
