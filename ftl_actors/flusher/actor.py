"""The flusher: journal and dirty sets to Postgres, and the news of it to every process."""

from collections.abc import Callable, Iterable, Sequence

import msgspec
import structlog
import trio

from ftl_actors.flusher import writer
from ftl_actors.flusher.batch import Diverged, JournalBatch
from ftl_actors.lua import league
from ftl_actors.records import JournalEntry, Receipt
from ftl_actors.replica.news import Announcement
from ftl_actors.store import stored
from ftl_actors.store.lease import Lease
from ftl_actors.store.redis import FencedRedis

log = structlog.get_logger()

FLUSH_MS = 100
MAX_BATCH = 500

_decode_entry = msgspec.msgpack.Decoder(JournalEntry).decode


class Flusher:
    """`redis` must be a lane of its own. `request_sweep` is given instruments to sweep."""

    def __init__(
        self,
        redis: FencedRedis,
        lease: Lease,
        request_sweep: Callable[[Iterable[str]], None],
        projections: Sequence[writer.Projection] = (),
    ) -> None:
        self._redis = redis
        self._lease = lease
        self._request_sweep = request_sweep
        self._projections = projections
        #: Dirty rows that wait for the journal to reach the entry as of which they were read.
        self._dirty: league.Dirty | None = None
        self._dirty_done: dict[str, list[str]] = {}
        self._dirty_due = 0.0

    async def run(self) -> None:
        """Flush every 100 ms, and at once when there is an entry.

        Returns if Redis turns out to have been lost or rolled back.
        """
        try:
            committed = await self._start()
            while True:
                committed = await self._flush(committed, wait=True)
        except Diverged as error:
            log.warning("Redis no longer follows on from Postgres", cause=str(error))

    async def catch_up(self) -> None:
        """Flush all that has happened so far. Raises `Diverged` if that cannot be done."""
        committed = await self._start()
        head, _ = (await league.head(self._redis)).value
        while committed.entry < head:
            committed = await self._flush(committed, wait=False)
        # The first round may only have finished a set that was renamed earlier.
        for _ in range(2):
            self._dirty_due = 0
            committed = await self._flush(committed, wait=False)
            while self._dirty is not None or self._dirty_due == 0:
                committed = await self._flush(committed, wait=False)

    async def _start(self) -> Receipt:
        self._dirty, self._dirty_done, self._dirty_due = None, {}, 0
        async with self._lease.connection() as postgres:
            committed = await stored.last_commit(postgres)
        # The last flusher may have died between its commit and its announcement.
        await self._announce(
            committed, Announcement(epoch=committed.epoch, first=committed.entry + 1)
        )
        return committed

    async def _flush(self, committed: Receipt, *, wait: bool) -> Receipt:
        if self._dirty is None and trio.current_time() >= self._dirty_due:
            await self._take_dirty(committed)
        entries = await self._read(committed, wait=wait and self._dirty is None)
        batch = JournalBatch.chain(committed, entries)
        announcement = batch.announcement()
        dirty = self._dirty_for(batch)
        if dirty is not None:
            batch.add(dirty.rows)
        elif not entries:
            return committed
        async with self._lease.connection() as postgres:
            projections = self._projections if entries else ()
            notices = await writer.write(postgres, self._lease.number, batch, projections)
        if dirty is not None:
            self._dirty_done = dirty.taken
        if entries:
            self._request_sweep(instrument.id for instrument in announcement.instruments)
            await self._announce(batch.end, msgspec.structs.replace(announcement, notices=notices))
        return batch.end

    async def _take_dirty(self, committed: Receipt) -> None:
        done, self._dirty_done = self._dirty_done, {}
        dirty = await league.take_dirty(self._redis, committed, done)
        if not dirty.intact:
            raise Diverged(f"Redis does not hold journal entry {committed.entry}")
        self._request_sweep(dirty.unswept)
        self._dirty = dirty if any(dirty.taken.values()) else None
        self._dirty_due = 0 if dirty.more else trio.current_time() + FLUSH_MS / 1000

    def _dirty_for(self, batch: JournalBatch) -> league.Dirty | None:
        """Dirty rows reflect the journal as it was when they were read, so they wait for it."""
        dirty = self._dirty
        if dirty is None or dirty.head is None:
            return None
        if batch.reaches(dirty.head):
            self._dirty = None
            return dirty
        if not batch.tokens or dirty.head.entry <= batch.end.entry:
            # They come from a history that Redis has since lost.
            self._dirty = None
        return None

    async def _read(self, committed: Receipt, *, wait: bool) -> list[JournalEntry]:
        block = ("BLOCK", FLUSH_MS) if wait else ()
        streams = ("STREAMS", self._redis.key("journal"), committed.entry)
        reply = await self._redis.command("XREAD", "COUNT", MAX_BATCH, *block, *streams)
        return [_decode_entry(fields[3]) for _, fields in reply[0][1]] if reply else []

    async def _announce(self, committed: Receipt, announcement: Announcement) -> None:
        news = msgspec.msgpack.encode(announcement)
        if await league.announce(self._redis, committed, news) is None:
            raise Diverged(f"Redis does not hold journal entry {committed.entry}")
