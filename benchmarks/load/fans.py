"""Fans who follow a match, trade its first goal, and come back when their socket is lost."""

import asyncio
import random
import time
from collections import Counter
from contextlib import suppress
from typing import Any

import msgspec
from msgspec import Struct

from benchmarks.load.price_log import PriceLog
from benchmarks.load.tickets import Tickets
from benchmarks.load.websocket import WebSocket

CONNECTING_AT_ONCE = 128
CONNECT_SECONDS = 60
LONGEST_BACK_OFF_SECONDS = 16


class Standing(Struct):
    connected: int
    following: int
    #: Sockets lost so far, by close code.
    lost: Counter[int]


class Goal(Struct):
    """One latency for each fan who got the goal's price, and for each order that was answered."""

    price_ms: list[float]
    order_ms: list[float]
    answers: Counter[str]


class Fans:
    def __init__(self) -> None:
        self.everyone: list[_Fan] = []
        self.match_id: str | None = None
        self.goal: dict[str, Any] | None = None
        self.goal_told_at = 0.0
        self.prices = PriceLog()
        self.lost = Counter[int]()
        self.answers = Counter[str]()
        self.order_ms: list[float] = []
        self.tasks: set[asyncio.Task[None]] = set()

    async def connect(self, api_port: int, tokens: list[str], traders: int, seconds: float) -> None:
        """The first `traders` fans will each send one order within `seconds` of the goal."""
        self.tickets = Tickets(api_port, CONNECTING_AT_ONCE // 2)
        self.connecting = asyncio.Semaphore(CONNECTING_AT_ONCE)
        for number, token in enumerate(tokens):
            delay = random.Random(number).uniform(0, seconds) if number < traders else None
            self.everyone.append(_Fan(self, number, token, delay))
        await asyncio.gather(*(fan.join() for fan in self.everyone))

    async def standing(self) -> Standing:
        self.prices.forget_old()
        return Standing(
            connected=sum(fan.is_signed_in for fan in self.everyone),
            following=sum(fan.is_following for fan in self.everyone),
            lost=self.lost,
        )

    async def scorer(self) -> str | None:
        return self.goal and self.goal["instrumentId"]

    async def goal_report(self, idx: int) -> Goal:
        return Goal(self.prices.jump_latencies_ms(idx), self.order_ms, self.answers)


class _Fan(WebSocket):
    def __init__(self, fans: Fans, number: int, token: str, order_delay: float | None) -> None:
        self.is_signed_in = self.is_following = self._asked = False
        self._fans = fans
        self._number = number
        self._token = token
        self._order_delay = order_delay
        self._order_due = 0.0
        self._seq: int | None = None
        self._rejoin_url: str | None = None

    async def join(self) -> None:
        """Like the page, it tries its `rejoinUrl` first, and asks the API only if that fails."""
        # One source address has too few ports for every fan.
        source = f"127.0.0.{2 + self._number % 50}"
        async with self._fans.connecting, asyncio.timeout(CONNECT_SECONDS):
            if not await self._rejoin(source):
                await self.connect(await self._fans.tickets.socket_url(self._token), source)
        if self._seq is not None:
            self.send(b'{"action":"resume","after":%d}' % self._seq)
        if self._fans.match_id:
            self._subscribe()

    def on_prices(self, frames: bytes) -> None:
        self.is_following = True
        self._fans.prices.note(self._number, frames)

    def on_text(self, text: bytes) -> None:
        if text.startswith(b'{"type":"portfolio"'):
            portfolio = msgspec.json.decode(text)
            self.is_signed_in, self._seq = True, portfolio["seq"]
            self._rejoin_url = portfolio.get("rejoinUrl", self._rejoin_url)
        elif text.startswith(b'{"type":"result"'):
            body = msgspec.json.decode(text)["body"]
            answer = body.get("error") or ("durable" if body["durable"] else "not yet durable")
            self._fans.answers[answer] += 1
            self._fans.order_ms.append((time.time() - self._order_due) * 1000)
        elif text.startswith(b'{"type":"match"') and (b'"goal"' in text or not self._asked):
            self._hear(msgspec.json.decode(text))

    def on_close(self, code: int) -> None:
        self.is_signed_in = self.is_following = False
        self._fans.lost[code] += 1
        self._fans.tasks.add(asyncio.create_task(self._come_back()))

    async def _rejoin(self, source: str) -> bool:
        if self._rejoin_url:
            with suppress(OSError):
                await self.connect(self._rejoin_url, source)
                return True
        return False

    def _subscribe(self) -> None:
        self._asked = True
        self.send(msgspec.json.encode({"action": "subscribe", "matchId": self._fans.match_id}))

    def _hear(self, report: dict[str, Any]) -> None:
        fans = self._fans
        if not self._asked:
            fans.match_id = report["match"]["id"]
            self._subscribe()
        for event in report["events"]:
            if event["action"] == "goal" and not self._order_due:
                if fans.goal is None:
                    fans.goal, fans.goal_told_at = event, time.time()
                    fans.prices.keep_this_moment()
                if self._order_delay is not None:
                    self._order_due = fans.goal_told_at + self._order_delay
                    wait = self._order_due - time.time()
                    asyncio.get_running_loop().call_later(wait, self._buy, event["instrumentId"])

    def _buy(self, instrument_id: str) -> None:
        order = {"action": "open", "clientRequestId": "goal", "direction": "long", "lotSize": 1}
        if self.is_signed_in:
            self.send(msgspec.json.encode({**order, "instrumentId": instrument_id}))

    async def _come_back(self) -> None:
        back_off = 1
        while True:
            await asyncio.sleep(random.uniform(0, back_off))
            with suppress(OSError):
                return await self.join()
            back_off = min(back_off * 2, LONGEST_BACK_OFF_SECONDS)
