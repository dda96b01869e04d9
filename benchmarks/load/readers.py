"""Programs that read one route: as fast as it answers, or at a rate whatever it answers."""

import asyncio
import itertools
import re
import time
from collections import Counter, deque
from typing import cast

_LENGTH = re.compile(rb"\r\ncontent-length: *(\d+)", re.IGNORECASE)
MAX_CONNECTIONS = 10_000
PATIENCE_SECONDS = 40
#: In place of a status, for a request that had no reply.
LOST = 0


class Readers:
    """A request takes an idle connection, or else opens one, so none waits for another."""

    def __init__(self) -> None:
        self.statuses = Counter[int]()
        self.waits_ms: list[float] = []
        self.idle = deque["_Reader"]()
        self._unanswered = 0
        self._follows_until = 0.0
        self._opening: set[asyncio.Task[None]] = set()

    async def aim(self, port: int, path: str, tokens: list[str]) -> None:
        head = f"GET {path} HTTP/1.1\r\nHost: 127.0.0.1:{port}\r\nAuthorization: Bearer"
        self._port = port
        self._requests = itertools.cycle([f"{head} {each}\r\n\r\n".encode() for each in tokens])

    async def flat_out(self, in_flight: int, seconds: float) -> float:
        """Reads served a second, when each follows as soon as the last is answered."""
        started = self._begin()
        self._follows_until = started + seconds
        for _ in range(in_flight):
            self._send()
        await self._wait_for_answers(seconds)
        return self.statuses[200] / (time.monotonic() - started)

    async def at_rate(self, rate: float, seconds: float) -> tuple[Counter[int], list[float]]:
        """How many had each status, and the waits of those that were served."""
        started, sent = self._begin(), 0
        while (elapsed := time.monotonic() - started) < seconds:
            while sent < elapsed * rate and self._unanswered < MAX_CONNECTIONS:
                self._send()
                sent += 1
            await asyncio.sleep(0.002)
        await self._wait_for_answers(0)
        return self.statuses, self.waits_ms

    def answered(self, status: int, sent_at: float) -> None:
        now = time.monotonic()
        self._unanswered -= 1
        self.statuses[status] += 1
        if status == 200:
            self.waits_ms.append((now - sent_at) * 1000)
        if now < self._follows_until:
            self._send()

    def _begin(self) -> float:
        self.statuses, self.waits_ms = Counter(), []
        return time.monotonic()

    def _send(self) -> None:
        self._unanswered += 1
        while self.idle:
            if self.idle.pop().send(next(self._requests), time.monotonic()):
                return
        task = asyncio.create_task(self._send_on_new(time.monotonic()))
        self._opening.add(task)
        task.add_done_callback(self._opening.remove)

    async def _send_on_new(self, due: float) -> None:
        reader, loop = _Reader(self), asyncio.get_running_loop()
        try:
            await loop.create_connection(lambda: reader, "127.0.0.1", self._port)
        except OSError:
            return self.answered(LOST, due)
        if not reader.send(next(self._requests), due):
            self.answered(LOST, due)
        return None

    async def _wait_for_answers(self, seconds: float) -> None:
        async with asyncio.timeout(seconds + PATIENCE_SECONDS):
            while self._unanswered:
                await asyncio.sleep(0.01)


class _Reader(asyncio.Protocol):
    def __init__(self, readers: Readers) -> None:
        self._readers = readers
        self._received = b""
        self._sent_at: float | None = None

    def send(self, request: bytes, now: float) -> bool:
        if self._transport.is_closing():
            return False
        self._sent_at = now
        self._transport.write(request)
        return True

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)

    def data_received(self, data: bytes) -> None:
        self._received += data
        head, _, body = self._received.partition(b"\r\n\r\n")
        length = _LENGTH.search(head)
        if length and len(body) >= int(length[1]):
            self._received = b""
            if b"connection: close" in head:
                self._transport.close()
            else:
                self._readers.idle.append(self)
            self._finish(int(head[9:12]))

    def connection_lost(self, exc: Exception | None) -> None:
        self._finish(LOST)

    def _finish(self, status: int) -> None:
        sent_at, self._sent_at = self._sent_at, None
        if sent_at is not None:
            self._readers.answered(status, sent_at)
