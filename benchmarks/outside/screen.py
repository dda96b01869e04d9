"""One player's price as a fan sees it, over the socket."""

import asyncio
import json
import time
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from typing import NamedTuple

import msgpack
from websockets.asyncio.client import ClientConnection, connect

from benchmarks.harness import Failed
from benchmarks.outside.league import PATIENCE_SECONDS, League

OPEN, FROZEN, HALTED = range(3)


class Shown(NamedTuple):
    at: float
    price: float
    state: int


class Screen:
    def __init__(self, address: tuple[str, int]) -> None:
        #: Our end of the socket.
        self.address = address
        self.shown: list[Shown] = []
        self._changed = asyncio.Event()

    @property
    def was_halted(self) -> bool:
        return any(each.state == HALTED for each in self.shown)

    async def first(self, is_wanted: Callable[[Shown], bool], after: float = 0) -> Shown:
        """The first such price to arrive after that time, whether it has come already or not."""
        seen = 0
        while True:
            for each in self.shown[seen:]:
                if each.at > after and is_wanted(each):
                    return each
            seen = len(self.shown)
            self._changed.clear()
            try:
                await asyncio.wait_for(self._changed.wait(), PATIENCE_SECONDS)
            except TimeoutError:
                raise Failed("the price that was waited for never showed") from None

    async def follow(self, socket: ClientConnection) -> None:
        async for message in socket:
            if isinstance(message, bytes):
                _, price, _, state = msgpack.unpackb(message)
                self.shown.append(Shown(time.monotonic(), price, state))
                self._changed.set()
        raise Failed(f"the watching socket was closed with {socket.close_code}")


@asynccontextmanager
async def watching(league: League, player: str) -> AsyncIterator[Screen]:
    ticket = await league.call("POST", "/api/ws/token", await league.sign_in("Spectator"))
    async with (
        connect(ticket["url"], proxy=None, ping_interval=None) as socket,
        asyncio.TaskGroup() as tasks,
    ):
        screen = Screen(socket.local_address)
        following = tasks.create_task(screen.follow(socket))
        await socket.send(json.dumps({"action": "subscribe", "instrumentId": player}))
        await screen.first(lambda _: True)
        yield screen
        following.cancel()
