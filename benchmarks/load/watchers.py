"""Sockets that follow one instrument and count its prices."""

import asyncio
from urllib.parse import urlsplit

from benchmarks.harness import Failed
from benchmarks.load.tickets import Tickets
from benchmarks.load.websocket import WebSocket, payloads

CONNECTING_AT_ONCE = 32
PATIENCE_SECONDS = 60


class Watchers:
    def __init__(self) -> None:
        self.prices = 0
        self.dropped = 0
        self._sockets: list[_Watcher] = []

    async def connect(self, api_port: int, tokens: list[str], port: int, idx: int) -> None:
        """Connect to `port` with tickets from the API. Returns once each has its first price."""
        tickets, waiting = Tickets(api_port), iter(tokens)

        async def connect_in_turn() -> None:
            for token in waiting:
                query = urlsplit(await tickets.socket_url(token)).query
                watcher = _Watcher(self)
                await watcher.connect(f"ws://127.0.0.1:{port}/ws/prices?{query}")
                watcher.send(b'{"action":"subscribe","idx":%d}' % idx)
                self._sockets.append(watcher)

        await asyncio.gather(*(connect_in_turn() for _ in range(CONNECTING_AT_ONCE)))
        await self.take_prices(len(tokens))

    async def take_prices(self, count: int) -> None:
        """Wait until so many more prices have arrived."""
        try:
            async with asyncio.timeout(PATIENCE_SECONDS):
                while self.prices < count and not self.dropped:
                    await asyncio.sleep(0.01)
        except TimeoutError:
            raise Failed(f"{self.prices} of {count} prices arrived") from None
        if self.dropped:
            raise Failed(f"{self.dropped} sockets were dropped")
        self.prices -= count


class _Watcher(WebSocket):
    def __init__(self, watchers: Watchers) -> None:
        self._watchers = watchers

    def on_prices(self, frames: bytes) -> None:
        self._watchers.prices += len(payloads(frames))

    def on_close(self, code: int) -> None:
        self._watchers.dropped += 1
