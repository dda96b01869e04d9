"""Traders who open positions and close them again, over a socket, in batches or one at a time."""

import asyncio
import itertools
import time
from abc import ABC, abstractmethod
from typing import Any, Literal
from urllib.parse import urlsplit

import msgspec

from benchmarks.harness import Failed, percentile
from benchmarks.load.http import HttpConnection
from benchmarks.load.tickets import Tickets
from benchmarks.load.websocket import WebSocket

Way = Literal["socket", "batch", "http"]
Json = dict[str, Any]

_request_ids = map(str, itertools.count())


class Traders:
    """Only an order answered 200 and `durable: true` is counted. Any other answer fails the run."""

    def __init__(self) -> None:
        self._traders: list[_Trader] = []

    async def connect(
        self,
        way: Way,
        port: int,
        tokens: list[str],
        instrument_id: str,
        batch: int,
        gateway_url: str | None = None,
    ) -> None:
        """Sockets go to the gateway if one is given, and else where the API sends them."""
        tickets = Tickets(port)
        for token in tokens:
            trader: _Trader
            if way == "socket":
                trader = _SocketTrader(instrument_id)
                url = urlsplit(await tickets.socket_url(token))
                host = urlsplit(gateway_url).netloc if gateway_url else url.netloc
                await trader.connect(url._replace(netloc=host).geturl())
            elif way == "batch":
                trader = _BatchTrader(instrument_id, port, token, batch)
            else:
                trader = _HttpTrader(instrument_id, port, token)
            self._traders.append(trader)

    async def flat_out(self, seconds: float) -> tuple[int, float]:
        """Orders done and seconds taken, when each follows as soon as the last is answered."""
        started = time.monotonic()

        async def keep_trading(trader: _Trader) -> int:
            done = 0
            while time.monotonic() < started + seconds:
                done += await trader.trade()
            return done

        counts = await asyncio.gather(*map(keep_trading, self._traders))
        return sum(counts), time.monotonic() - started

    async def at_rate(self, orders_a_second: float, seconds: float) -> tuple[float, float]:
        """p50 and p99 in milliseconds, from when each request was due, not from when it left."""
        idle, latencies = asyncio.Queue[_Trader](), []
        for trader in self._traders:
            idle.put_nowait(trader)

        async def trade(due: float) -> None:
            trader = await idle.get()
            try:
                await trader.trade()
            finally:
                idle.put_nowait(trader)
            latencies.append((time.monotonic() - due) * 1000)

        interval, started = self._traders[0].batch / orders_a_second, time.monotonic()
        requests = []
        for number in range(max(int(seconds / interval), 1)):
            due = started + number * interval
            while (early := due - time.monotonic()) > 0:
                await asyncio.sleep(max(early, 0.001))
            requests.append(asyncio.create_task(trade(due)))
        await asyncio.gather(*requests)
        return percentile(latencies, 50), percentile(latencies, 99)


class _Trader(ABC):
    batch = 1

    def __init__(self, instrument_id: str) -> None:
        self._opening = {"instrumentId": instrument_id, "direction": "long", "lotSize": 0.1}
        self._held: list[str] = []

    async def trade(self) -> int:
        """Close what is held, and fill the rest of the batch with opens."""
        closes = [{"action": "close", "positionId": held} for held in self._held]
        room = min(self.batch - len(closes), max(self.batch // 2, 1))
        opens = [{"action": "open", **self._opening}] * room
        results = await self._send(
            [{**order, "clientRequestId": next(_request_ids)} for order in closes + opens]
        )
        for result in results:
            if result["status"] != 200 or not result["body"]["durable"]:
                raise Failed(f"an order was answered {result}")
        self._held = [result["body"]["positionId"] for result in results[len(closes) :]]
        return len(results)

    @abstractmethod
    async def _send(self, orders: list[Json]) -> list[Json]: ...


class _SocketTrader(_Trader, WebSocket):
    _result: asyncio.Future[bytes] | None = None

    async def _send(self, orders: list[Json]) -> list[Json]:
        self._result = asyncio.get_running_loop().create_future()
        self.send(msgspec.json.encode(orders[0]))
        return [msgspec.json.decode(await self._result)]

    def on_text(self, text: bytes) -> None:
        if self._result and text.startswith(b'{"type":"result"'):
            self._result.set_result(text)

    def on_close(self, code: int) -> None:
        if self._result and not self._result.done():
            self._result.set_exception(Failed(f"a socket was closed with {code}"))


class _HttpTrader(_Trader):
    def __init__(self, instrument_id: str, port: int, token: str) -> None:
        super().__init__(instrument_id)
        self._connection = HttpConnection(port)
        self._token = token

    async def _send(self, orders: list[Json]) -> list[Json]:
        (order,) = orders
        is_open = order.pop("action") == "open"
        path = "open" if is_open else f"{order.pop('positionId')}/close"
        return [await self._post(f"/api/positions/{path}", order)]

    async def _post(self, path: str, body: Json) -> Json:
        status, reply = await self._connection.post(path, self._token, msgspec.json.encode(body))
        return {"status": status, "body": msgspec.json.decode(reply)}


class _BatchTrader(_HttpTrader):
    def __init__(self, instrument_id: str, port: int, token: str, batch: int) -> None:
        super().__init__(instrument_id, port, token)
        self.batch = batch

    async def _send(self, orders: list[Json]) -> list[Json]:
        reply = await self._post("/api/batch", {"orders": orders})
        return reply["body"]["results"] if reply["status"] == 200 else [reply]
