"""The least HTTP client that will do. httpx would cost more than the servers that it loads."""

import asyncio
import re

_LENGTH = re.compile(rb"\r\ncontent-length: *(\d+)", re.IGNORECASE)
NOT_MODIFIED = 304


def status_of(head: bytes) -> int:
    return int(head[9:12])


class Refused(ConnectionError):
    """The server answered a request or a handshake, but not as was hoped."""

    def __init__(self, head: bytes) -> None:
        super().__init__(head.splitlines()[0].decode())
        self.status = status_of(head)


class HttpConnection:
    """One keep-alive connection to a loopback port, for one request at a time."""

    def __init__(self, port: int, source: str | None = None) -> None:
        self._port = port
        self._source = source
        self._streams: tuple[asyncio.StreamReader, asyncio.StreamWriter] | None = None

    async def post(self, path: str, token: str, body: bytes = b"{}") -> tuple[int, bytes]:
        head, reply = await self.exchange(
            f"POST {path} HTTP/1.1\r\nHost: 127.0.0.1:{self._port}\r\n"
            f"Authorization: Bearer {token}\r\nContent-Type: application/json\r\n"
            f"Content-Length: {len(body)}\r\n\r\n".encode()
            + body
        )
        return status_of(head), reply

    async def exchange(self, request: bytes) -> tuple[bytes, bytes]:
        """Send a whole request, and return the head and the body of its reply."""
        if self._streams is None or self._streams[0].at_eof():
            self.close()
            self._streams = await asyncio.open_connection(
                "127.0.0.1", self._port, local_addr=self._source and (self._source, 0)
            )
        reader, writer = self._streams
        writer.write(request)
        try:
            head = await reader.readuntil(b"\r\n\r\n")
            length = status_of(head) != NOT_MODIFIED and _LENGTH.search(head)
            return head, await reader.readexactly(int(length[1]) if length else 0)
        except (asyncio.IncompleteReadError, OSError) as error:
            self.close()
            raise ConnectionError("the server hung up") from error

    def close(self) -> None:
        if self._streams is not None:
            self._streams[1].close()
            self._streams = None
