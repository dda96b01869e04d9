"""Tells Redis who has connected and who has left, many users to a script."""

from collections.abc import Awaitable, Callable
from itertools import islice

import trio

from ftl_actors.lua import accounts
from ftl_actors.store.redis import Redis

GATHER_SECONDS = 0.05
USERS_PER_SCRIPT = 50


class Presence:
    """An arrival asks for margin replay, and a departure writes `last_seen`."""

    def __init__(self, redis: Redis) -> None:
        self._redis = redis
        # Dicts, so that users are written in the order in which they came or went.
        self._arrived: dict[str, None] = {}
        self._left: dict[str, None] = {}
        self._has_work = trio.Event()
        # The last write, at shutdown, may begin while one of `run`'s is under way.
        self._writing = trio.Lock()

    def note_arrival(self, user_id: str) -> None:
        self._arrived[user_id] = None
        self._has_work.set()

    def note_departure(self, user_id: str) -> None:
        self._left[user_id] = None
        self._has_work.set()

    async def run(self) -> None:
        while True:
            self._has_work = trio.Event()
            await self.write()
            await self._has_work.wait()
            await trio.sleep(GATHER_SECONDS)

    async def write(self) -> None:
        """Write all that has been noted so far. If Redis is away, it is kept for the next time."""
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
