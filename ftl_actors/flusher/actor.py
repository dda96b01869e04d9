"""The flusher: the journal to Postgres, and the news of it to every process."""

from collections.abc import Sequence

import msgspec
import structlog
import trio

from ftl_actors.flusher import writer
from ftl_actors.flusher.batch import Diverged, JournalBatch
from ftl_actors.lua import league
from ftl_actors.records import JournalEntry, Receipt
from ftl_actors.replica.news import publish_notices
from ftl_actors.store import stored
from ftl_actors.store.lease import Lease
from ftl_actors.store.pipeline import PendingCall
from ftl_actors.store.redis import FencedRedis

log = structlog.get_logger()

#: How often the dirty sets are taken, and how long a read of the journal waits.
DIRTY_MS = 100
MAX_ENTRIES = 200

_decode_entry = msgspec.msgpack.Decoder(JournalEntry).decode


class Flusher:
    """`redis` must be a lane of its own. While it is down, no order is durable."""

    def __init__(
        self, redis: FencedRedis, lease: Lease, projections: Sequence[writer.Projection] = ()
    ) -> None:
        self._redis = redis
        self._lease = lease
        self._projections = projections
        self._announcing: PendingCall | None = None

    async def run(self) -> None:
        """Flush as soon as there is an entry. Returns if Redis was lost or rolled back."""
        try:
            committed, dirty_due = await self._start(), 0.0
            while True:
                if trio.current_time() >= dirty_due and not await self._take_dirty(committed):
                    dirty_due = trio.current_time() + DIRTY_MS / 1000
                committed = await self._flush(committed)
        except Diverged as error:
            log.warning("Redis no longer follows on from Postgres", cause=str(error))

    async def catch_up(self) -> None:
        """Flush all that has happened so far. Raises `Diverged` if that cannot be done."""
        committed = await self._start()
        while await self._take_dirty(committed):
            pass
        head, _ = (await league.head(self._redis)).value
        while committed.entry < head:
            committed = await self._flush(committed)
            await self._take_dirty(committed)
        await self._check_announced()

    async def _start(self) -> Receipt:
        async with self._lease.connection() as postgres:
            committed = await stored.last_commit(postgres)
        # The last flusher may have died between its commit and its announcement.
        self._announce(JournalBatch.chain(committed, []))
        await self._check_announced()
        return committed

    async def _take_dirty(self, committed: Receipt) -> bool:
        """Have the rows of the dirty sets put in the journal. Returns whether more are left."""
        dirty = await league.take_dirty(self._redis, committed)
        if not dirty.intact:
            raise Diverged(f"Redis does not hold journal entry {committed.entry}")
        return dirty.more

    async def _flush(self, committed: Receipt) -> Receipt:
        """Write what follows `committed`. The announcement goes out with the next call."""
        streams = ("STREAMS", self._redis.key("journal"), committed.entry)
        limits = ("COUNT", MAX_ENTRIES, "BLOCK", DIRTY_MS)
        reply = await self._redis.command("XREAD", *limits, *streams)
        await self._check_announced()
        if not reply:
            return committed
        entries = [_decode_entry(fields[3]) for _, fields in reply[0][1]]
        batch = JournalBatch.chain(committed, entries)
        async with self._lease.connection() as postgres:
            notices = await writer.write(postgres, self._lease.number, batch, self._projections)
        self._announce(batch)
        await publish_notices(self._redis, notices)
        return batch.end

    def _announce(self, batch: JournalBatch) -> None:
        news = msgspec.msgpack.encode(batch.announcement())
        self._announcing = league.announce(self._redis, batch.end, news)

    async def _check_announced(self) -> None:
        announcing, self._announcing = self._announcing, None
        if announcing is not None and not await league.was_announced(announcing):
            raise Diverged("Redis does not hold the journal entry that Postgres has")
