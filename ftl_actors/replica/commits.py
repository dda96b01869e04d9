"""Wait until Postgres has a change."""

from collections import defaultdict
from contextlib import suppress

import trio

from ftl_actors.lua import league
from ftl_actors.records import Receipt
from ftl_actors.refusals import Unavailable
from ftl_actors.replica.news import Announcement
from ftl_actors.store.redis import Redis
from ftl_actors.store.redis_node import REPLY_SECONDS

DURABLE_SECONDS = 2.0
#: A busy process reads many announcements at once, and some overtake the reply of the script that
#: they tell of. So the tokens of at least this many entries are kept: several seconds' worth.
KEPT_TOKENS = 10_000


class Commits:
    """A receipt counts as committed only when its own token is announced.

    Its number alone would not do: after a failover, another change can be given the same one.
    """

    def __init__(self, redis: Redis) -> None:
        #: The latest of Redis's connections during which a commit was announced. That proves that
        #: it is not behind Postgres; until then, it may refuse an order that it has forgotten.
        self.proven_connection = 0
        self._redis = redis
        self._epoch = 0
        #: By entry. When the first is full, it takes the place of the second.
        self._tokens: dict[int, str] = {}
        self._older_tokens: dict[int, str] = {}
        self._announced = 0
        self._gaps = 0
        #: By the journal entry waited for, so that an announcement wakes only those it concerns.
        self._waiters: dict[int, trio.Event] = defaultdict(trio.Event)
        self._resting = trio.lowlevel.ParkingLot()

    @property
    def is_wanted(self) -> bool:
        """Whether a commit is being waited for in this process."""
        return bool(self._waiters)

    async def wait_until_wanted(self) -> None:
        if not self._waiters:
            await self._resting.park()

    async def wait(self, receipt: Receipt | None, deadline: float | None = None) -> bool:
        """Whether it is committed in time. Raises `Unavailable` if it has been lost."""
        if receipt is None or self._was_announced(receipt):
            return True
        deadline = deadline or trio.current_time() + DURABLE_SECONDS
        with trio.move_on_at(deadline):
            await self._wait_for(receipt)
            return True
        # A process that was busy with a broadcast may not have read its announcements yet.
        with trio.move_on_at(deadline + REPLY_SECONDS):
            if await self._ask(receipt):
                return True
        return self._was_announced(receipt)

    async def require(self, receipt: Receipt | None) -> None:
        """For a reply that has no `durable` field to say otherwise."""
        if not await self.wait(receipt):
            raise Unavailable("Postgres has not committed the change yet")

    async def catch_up(self) -> None:
        """Give Postgres time to commit all that has happened so far."""
        await self.wait((await league.head(self._redis)).receipt)

    def take(self, announcement: Announcement) -> None:
        if announcement.epoch != self._epoch:
            self._epoch, self._tokens, self._older_tokens = announcement.epoch, {}, {}
        elif len(self._tokens) >= KEPT_TOKENS:
            self._tokens, self._older_tokens = {}, self._tokens
        self._tokens |= announcement.tokens
        self._announced = announcement.last
        self._wake([entry for entry in self._waiters if entry <= self._announced])

    def note_proof(self) -> None:
        """Redis has passed on an announcement, and so holds all that Postgres has."""
        self.proven_connection = self._redis.connections

    def note_gap(self, committed: int) -> None:
        """Announcements up to `committed` may have been missed, so waiters must ask Redis."""
        self._announced = committed
        self._gaps += 1
        self._wake(list(self._waiters))

    async def _wait_for(self, receipt: Receipt) -> None:
        gaps = self._gaps
        while not self._was_announced(receipt):
            if gaps != self._gaps or receipt.entry <= self._announced:
                gaps = self._gaps
                if await self._ask(receipt):
                    return
                if gaps != self._gaps or self._was_announced(receipt):
                    continue
            if self._resting:
                self._resting.unpark_all()
            await self._waiters[receipt.entry].wait()

    def _wake(self, entries: list[int]) -> None:
        for entry in entries:
            self._waiters.pop(entry).set()

    def _was_announced(self, receipt: Receipt) -> bool:
        token = self._tokens.get(receipt.entry) or self._older_tokens.get(receipt.entry)
        return (self._epoch, token) == (receipt.epoch, receipt.token)

    async def _ask(self, receipt: Receipt) -> bool:
        fate = "pending"
        with suppress(Unavailable):
            fate = await league.fate(self._redis, receipt)
        if fate == "lost":
            raise Unavailable("Redis lost the change before it was known to be committed")
        return fate == "committed"
