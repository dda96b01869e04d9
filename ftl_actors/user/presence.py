"""Tells Redis who has connected and who has left, many users to a script."""

import math
from collections.abc import Awaitable, Callable
from itertools import islice, takewhile
from typing import Never

import trio

from ftl_actors.lua import accounts
from ftl_actors.process.mailbox import Mailbox
from ftl_actors.store.redis import Redis

GATHER_SECONDS = 0.05
#: Someone who is back within this time, as after a reload or a tunnel, never left.
AWAY_SECONDS = 5.0
USERS_PER_SCRIPT = 50


class Presence:
    """An arrival asks for margin replay, and a departure writes `last_seen`."""

    def __init__(self, redis: Redis) -> None:
        self._redis = redis
        # Dicts, so that users are written in the order in which they came or went.
        self._arrived: dict[str, None] = {}
        self._left: dict[str, None] = {}
        #: Those who may be back in a moment, with the time at which each counts as gone.
        self._leaving: dict[str, float] = {}
        self._mailbox = Mailbox[Never]("presence")
        # The last write, at shutdown, may begin while one of `run`'s is under way.
        self._writing = trio.Lock()

    def note_arrival(self, user_id: str, *, has_positions: bool) -> None:
        if self._leaving.pop(user_id, None) is None and has_positions:
            self._arrived[user_id] = None
            self._mailbox.wake()

    def note_departure(self, user_id: str) -> None:
        self._leaving.pop(user_id, None)
        self._leaving[user_id] = trio.current_time() + AWAY_SECONDS
        self._mailbox.wake()

    async def run(self) -> None:
        while True:
            await self.write(gone_by=trio.current_time())
            with trio.move_on_at(next(iter(self._leaving.values()), math.inf)):
                await self._mailbox.receive()
            await trio.sleep(GATHER_SECONDS)

    async def write(self, gone_by: float = math.inf) -> None:
        """Write all that has been noted so far. If Redis is away, it is kept for the next time."""
        for user_id in list(takewhile(lambda it: self._leaving[it] <= gone_by, self._leaving)):
            del self._leaving[user_id]
            self._left[user_id] = None
        async with self._writing:
            await self._write(self._arrived, accounts.arrive)
            await self._write(self._left, accounts.leave)

    async def _write(
        self, waiting: dict[str, None], script: Callable[..., Awaitable[None]]
    ) -> None:
        for _ in range(0, len(waiting), USERS_PER_SCRIPT):
            user_ids = list(islice(waiting, USERS_PER_SCRIPT))
            await script(self._redis, *user_ids)
            for user_id in user_ids:
                del waiting[user_id]
