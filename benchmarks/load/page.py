"""A fan who runs the page: the same requests and socket messages, with nothing drawn."""

import asyncio
import posixpath
import random
import re
import time
import uuid
from collections.abc import Callable
from functools import cache

import msgspec

from benchmarks.load.browser import Browser
from benchmarks.load.fans import Account, Failure, Fan, Fans


@cache
def _linked(path: str, text: bytes) -> list[str]:
    pattern = r'(?:href|src)="(/web/[^"]+\.(?:css|js|svg))"|(?:from|import) "(\.[^"]+)"'
    found = (link or module for link, module in re.findall(pattern, text.decode()))
    return [posixpath.normpath(posixpath.join(posixpath.dirname(path), each)) for each in found]


class Page(Fan):
    wants_recap = True

    def __init__(self, fans: Fans, account: Account) -> None:
        super().__init__(fans, account)
        self.browser = Browser(fans.plan.api_port, account.address)
        self._token, self._match = "", fans.plan.match_id
        self._tasks: set[asyncio.Task[object]] = set()
        self._is_leaving, self._state, self._entries = False, "live", 0

    async def arrive(self) -> None:
        async with self._fans.connecting:
            await self.load()

    async def load(self) -> None:
        seen = {"/"}

        async def fetch(path: str) -> None:
            new = set(_linked(path, await self._get(path))) - seen
            seen.update(new)
            await asyncio.gather(*map(fetch, new))

        await fetch("/")
        await self._all("/api/config", "/web/service-worker.js")
        if self._token:
            reply = await self.browser.post("/api/auth/refresh")
        else:
            await self._get("/api/watch")
            name = msgspec.json.encode({"name": self._account.name})
            reply = await self.browser.post("/api/auth/dev", name)
        self._token = msgspec.json.decode(reply)["accessToken"]
        portfolio, *_ = await self._all(
            "/api/portfolio", "/api/orders?status=waiting&limit=200", *self._news()
        )
        self._held = {each["instrumentId"] for each in msgspec.json.decode(portfolio)["positions"]}
        await self._all(*(f"/api/instruments/{each}" for each in self._held))
        ticket = await self.browser.post("/api/ws/token", token=self._token)
        self._rejoin_url, self._is_leaving = msgspec.json.decode(ticket)["url"], False
        await self._all(*self._report())
        await self.join()

    async def join(self) -> None:
        await self.connect(self._rejoin_url, self._account.address, self.browser.handshake_headers)
        self.send(b'{"action":"resume","after":%d}' % (self._seq or 6))
        for each in self._held:
            self.send(msgspec.json.encode({"action": "subscribe", "instrumentId": each}))
        self.send(msgspec.json.encode({"action": "subscribe", "matchId": self._match}))
        await self._all("/api/config", *self._news(), *self._report(), self._UPCOMING)
        await self._until(lambda: self.is_following)
        self.browser.hang_up()

    async def leave(self) -> None:
        self._is_leaving = True
        self.send_close()
        await self._until(lambda: not self.is_following)

    async def open_player(self, player: str) -> None:
        route, now = f"/api/instruments/{player}", int(time.time() * 1000)
        history = f"{route}/price-history?from={now - 60_000}&to={now}&step=250&limit=302"
        await self._all(route, history, *self._report())

    async def order(self, player: str, stop_loss: float) -> None:
        await self._get(f"/api/instruments/{player}/outlook")
        order = {"instrumentId": player, "direction": "long", "lotSize": 1, "stopLoss": stop_loss}
        body = msgspec.json.encode(order | {"clientRequestId": uuid.uuid4().hex})
        await self.browser.post("/api/positions/open", body, self._token)
        await self._get("/api/portfolio")
        self.browser.hang_up()

    async def show_match(self) -> None:
        await self._all(*self._report(), self._UPCOMING)

    async def show_rankings(self) -> None:
        board = "/api/leaderboard?board=roi&traded=true&limit=20&bots=true"
        await self._all(
            "/api/groups", "/api/seasons", "/api/districts", board, "/api/activity?limit=8"
        )

    async def reconnect(self) -> None:
        await self.leave()
        await asyncio.sleep(random.uniform(0.25, 1))
        await self.join()

    async def see_goal(self) -> None:
        pass

    async def see_stop(self) -> None:
        await self._until(lambda: self._entries >= 2)

    async def see_recap(self) -> None:
        await self._until(lambda: self._state == "settled")
        recap = f"/api/recaps/{self._match}", f"/api/leaderboard?matchId={self._match}&limit=1"
        await self._all(*self._report(), self._UPCOMING, self._UPCOMING, self._report()[1])
        await self._all(*self._report(), self._UPCOMING, *recap, self._report()[2])
        await self._all(*recap, *self._report()[1:], *recap, *self._report()[1:])
        self.recap_at = time.time()

    def on_text(self, text: bytes) -> None:
        if text.startswith(b'{"type":"match"'):
            self._state = msgspec.json.decode(text)["match"]["state"]
        elif text.startswith(b'{"type":"account"'):
            self._entries += 1
            if not self._tasks:
                self._tasks.add(task := asyncio.create_task(self._get("/api/portfolio")))
                task.add_done_callback(self._tasks.discard)
        else:
            super().on_text(text)

    def on_close(self, code: int) -> None:
        self.is_following = False

    _UPCOMING = "/api/matches?order=upcoming&limit=3"

    def _news(self) -> tuple[str, ...]:
        return "/api/notifications?limit=50", "/api/matches?limit=50&order=nearest"

    def _report(self) -> tuple[str, ...]:
        route = f"/api/matches/{self._match}"
        return f"{route}?eventsAfter=0", f"{route}/moves", f"/api/instruments?matchId={self._match}"

    async def _all(self, *paths: str) -> list[bytes]:
        return await asyncio.gather(*map(self._get, paths))

    async def _get(self, path: str) -> bytes:
        try:
            return await self.browser.get(path, self._token if "/api/" in path else "")
        except OSError as error:
            self._fans.failures.append(Failure(time.time(), path, getattr(error, "status", 0)))
            return b""

    async def _until(self, holds: Callable[[], object]) -> None:
        while not holds():
            await asyncio.sleep(0.05)
