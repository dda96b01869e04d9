"""Each process's own list of the logins that have ended, so that checking a token asks no store.

Postgres has the truth. Redis brings the news at once, and a regular read makes up for any of it
that was lost. An API key counts as a login here.
"""

from collections import OrderedDict
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager, suppress
from functools import partial
from typing import NamedTuple

import msgspec
import trio

from ftl_actors.refusals import Unavailable
from ftl_actors.replica.signal import Signal
from ftl_actors.store.postgres import NOW_MS, Queries
from ftl_actors.store.redis import Redis
from ftl_actors.store.stores import Stores
from ftl_actors.supervisor import every, supervise

#: Longer than any token lasts.
REMEMBERED_SECONDS = 20 * 60
READ_SECONDS = 1
#: Reads overlap by this much, since a row is dated before its transaction commits.
_OVERLAP_MS = 60_000
_CHANNEL = "logins"


class Ended(NamedTuple):
    user_id: str
    tag: str


def recording(deletion: str) -> str:
    """What `record` does, as parts of a WITH clause. The part `ended` has its result."""
    return f"""gone AS ({deletion}),
               ended AS (INSERT INTO ended_logins SELECT tag, user_id, {NOW_MS} FROM gone
                         ON CONFLICT DO NOTHING RETURNING user_id, tag)"""


async def record(db: Queries, deletion: str, *args: object) -> list[Ended]:
    """Run a DELETE that returns `tag` and `user_id`, and note in Postgres that those have ended."""
    rows = await db.fetch(f"WITH {recording(deletion)} SELECT * FROM ended", *args)
    return [Ended(*row) for row in rows]


class EndedLogins:
    def __init__(self) -> None:
        self.ended = Signal[[Ended]]()
        self._heard_at: OrderedDict[str, float] = OrderedDict()
        self._read_until: int | None = None

    def __contains__(self, tag: str | None) -> bool:
        return tag in self._heard_at

    async def announce(self, redis: Redis, ended: Sequence[Ended]) -> None:
        """Tell this process and the others, once the end is committed."""
        if ended:
            self._take(ended)
            with suppress(Unavailable):
                await redis.command("SPUBLISH", redis.key(_CHANNEL), msgspec.msgpack.encode(ended))

    @asynccontextmanager
    async def following(self, stores: Stores) -> AsyncIterator[None]:
        """The list is up to date throughout the block."""
        read = partial(self._read, stores.postgres)
        await supervise("ended logins", read)
        async with trio.open_nursery() as nursery:
            nursery.start_soon(supervise, "ended logins", partial(every, READ_SECONDS, read))
            nursery.start_soon(supervise, "ended logins", partial(self._listen, stores.redis))
            yield
            nursery.cancel_scope.cancel()

    async def _listen(self, redis: Redis) -> None:
        async with redis.subscribe(_CHANNEL) as subscription:
            while True:
                for _, message in await subscription.receive():
                    self._take(msgspec.msgpack.decode(message, type=list[Ended]))

    async def _read(self, db: Queries) -> None:
        now = await db.fetchval(f"SELECT {NOW_MS}")
        since = (self._read_until or now - REMEMBERED_SECONDS * 1000) - _OVERLAP_MS
        rows = await db.fetch("SELECT user_id, tag FROM ended_logins WHERE ended_at > $1", since)
        self._read_until = now
        self._take([Ended(*row) for row in rows])

    def _take(self, ended: Sequence[Ended]) -> None:
        now = trio.current_time()
        while self._heard_at and next(iter(self._heard_at.values())) < now - REMEMBERED_SECONDS:
            self._heard_at.popitem(last=False)
        for login in ended:
            if login.tag not in self._heard_at:
                self._heard_at[login.tag] = now
                self.ended.emit(login)
