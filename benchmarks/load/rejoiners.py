"""A crowd that opens its sockets all at once, and closes them all at once."""

import asyncio
import time
from collections.abc import Awaitable, Callable
from urllib.parse import urlsplit

import msgspec

from benchmarks.harness import Failed
from benchmarks.load.tickets import Tickets
from benchmarks.load.websocket import WebSocket

#: Under the listeners' backlog, so that the kernel turns nobody away.
AT_ONCE = 2_000
PATIENCE_SECONDS = 120


class Rejoiners:
    """Each does as the page does: it resumes and subscribes when its first portfolio has come."""

    def __init__(self) -> None:
        self._fans: list[_Fan] = []

    async def sign_in(self, api_port: int, tokens: list[str], match_id: str) -> None:
        """Connect once with tokens from the API, to get each fan's `rejoinUrl`, and leave."""
        tickets = Tickets(api_port)
        self._fans = [_Fan(number, match_id) for number in range(len(tokens))]

        async def join(fan: _Fan) -> None:
            await fan.join(await tickets.socket_url(tokens[fan.number]))

        await self._everyone(join)
        await self.leave()

    async def rejoin(self, port: int, bare: bool = False) -> float:
        """Seconds until all have a portfolio and prices, or only an open socket if `bare`."""

        async def join(fan: _Fan) -> None:
            url = urlsplit(fan.rejoin_url)._replace(netloc=f"127.0.0.1:{port}").geturl()
            await fan.join(url, bare=bare)

        return await self._everyone(join)

    async def leave(self) -> float:
        """Seconds until the server has answered every close, and ended every connection."""
        started = time.monotonic()
        async with asyncio.timeout(PATIENCE_SECONDS):
            codes = set(await asyncio.gather(*(fan.leave() for fan in self._fans)))
        if codes != {1000}:
            raise Failed(f"sockets were closed with {codes}")
        return time.monotonic() - started

    async def _everyone(self, act: Callable[["_Fan"], Awaitable[None]]) -> float:
        started, waiting = time.monotonic(), iter(self._fans)

        async def act_in_turn() -> None:
            for fan in waiting:
                await act(fan)

        async with asyncio.timeout(PATIENCE_SECONDS):
            await asyncio.gather(*(act_in_turn() for _ in range(AT_ONCE)))
        return time.monotonic() - started


class _Fan(WebSocket):
    def __init__(self, number: int, match_id: str) -> None:
        self.number = number
        self.rejoin_url = ""
        self._subscription = msgspec.json.encode({"action": "subscribe", "matchId": match_id})

    async def join(self, url: str, *, bare: bool = False) -> None:
        self._has_prices = asyncio.Event()
        self._closed = asyncio.get_running_loop().create_future()
        # One source address has too few ports for every fan.
        await self.connect(url, source=f"127.0.0.{2 + self.number % 50}")
        if not bare:
            await self._has_prices.wait()

    def leave(self) -> "asyncio.Future[int]":
        self.send_close()
        return self._closed

    def on_text(self, text: bytes) -> None:
        if b'"rejoinUrl"' in text:
            portfolio = msgspec.json.decode(text)
            self.rejoin_url = portfolio["rejoinUrl"]
            self.send(b'{"action":"resume","after":%d}' % portfolio["seq"])
            self.send(self._subscription)

    def on_prices(self, frames: bytes) -> None:
        self._has_prices.set()

    def on_close(self, code: int) -> None:
        self._closed.set_result(code)
