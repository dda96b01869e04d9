"""The flusher: the journal to Postgres, and the news of it to every process.

One task reads and decodes the journal while another waits for Postgres, which is handed all that
has been read as soon as it is free. Redis takes each announcement during the next write.
"""

from collections import deque
from contextlib import suppress

import msgspec
import structlog
import trio

from ftl_actors.flusher import writer
from ftl_actors.flusher.batch import Diverged, JournalBatch
from ftl_actors.lua import league
from ftl_actors.records import JournalEntry, Receipt, Rows
from ftl_actors.replica.news import Announcement
from ftl_actors.replica.signal import Signal
from ftl_actors.store import stored
from ftl_actors.store.lease import Lease
from ftl_actors.store.pipeline import PendingCall
from ftl_actors.store.redis import FencedRedis

log = structlog.get_logger()

#: How often the dirty sets are taken, and how often while they hold more than one take's worth.
DIRTY_SECONDS, MORE_DIRTY_SECONDS = 0.1, 0.02
#: How long a read of the journal waits, and the most entries that it gives.
READ_MS = 1000
MAX_ENTRIES = 200
READS_AHEAD = 16
#: A batch ends with the entry that takes it to so many changes. That is well under the backlog at
#: which sweeps and payouts wait, so Redis makes the next batch while Postgres writes this one.
MAX_CHANGES = 600

_decode_entry = msgspec.msgpack.Decoder(JournalEntry).decode


class Flusher:
    """`redis` must be a lane of its own. While it is down, no order is durable."""

    def __init__(self, redis: FencedRedis, lease: Lease) -> None:
        #: Each announcement, as it is sent.
        self.announced = Signal[[Announcement]]()
        #: The rows of each batch, once they are committed.
        self.flushed = Signal[[Rows]]()
        self._redis = redis
        self._lease = lease
        self._committed: Receipt
        self._announcing: PendingCall | None = None

    async def run(self) -> None:
        """Flush as soon as there is an entry. Returns if Redis was lost or rolled back."""
        read, to_write = trio.open_memory_channel[list[JournalEntry]](READS_AHEAD)
        try:
            await self._start()
            # A read blocks its connection, and an announcement must not wait behind it.
            async with self._redis.lane() as reading, trio.open_nursery() as nursery:
                nursery.start_soon(self._keep_reading, reading, read)
                nursery.start_soon(self._keep_taking_dirty)
                await self._keep_writing(to_write)
        except* Diverged as errors:
            log.warning("Redis no longer follows on from Postgres", cause=repr(errors.exceptions))

    async def catch_up(self) -> None:
        """Flush all that has happened so far. Raises `Diverged` if that cannot be done."""
        await self._start()
        while await self._take_dirty():
            pass
        head, _ = (await league.head(self._redis)).value
        while self._committed.entry < head:
            waiting = deque(await _read(self._redis, self._committed.entry))
            while waiting:
                await self._flush(waiting)
            await self._take_dirty()
        await _check(self._announcing)

    async def _start(self) -> None:
        async with self._lease.connection() as postgres:
            self._committed = await stored.last_commit(postgres)
        self._announce(await self._unannounced())
        await _check(self._announcing)

    async def _unannounced(self) -> JournalBatch:
        """The last flusher may have died between its commit and its announcement.

        Were that batch passed over, every process would have to read all its fans' accounts again.
        """
        redis, end = self._redis, self._committed
        announced = (await league.ping(redis)).committed
        rows = await redis.command("XRANGE", redis.key("journal"), announced + 1, end.entry)
        if not (entries := _entries(rows)):
            return JournalBatch.chain(end, [])
        start = Receipt(end.epoch, entries[0].first - 1, entries[0].previous)
        if (batch := JournalBatch.chain(start, entries)).end != end:
            raise Diverged(f"Redis does not hold journal entry {end.entry}")
        return batch

    async def _keep_reading(
        self, redis: FencedRedis, read: trio.MemorySendChannel[list[JournalEntry]]
    ) -> None:
        after = self._committed.entry
        while True:
            if entries := await _read(redis, after):
                after = entries[-1].number
                await read.send(entries)

    async def _keep_writing(self, reads: trio.MemoryReceiveChannel[list[JournalEntry]]) -> None:
        waiting: deque[JournalEntry] = deque()
        while True:
            with suppress(trio.WouldBlock):
                while len(waiting) < MAX_CHANGES:
                    waiting += reads.receive_nowait()
            if waiting:
                await self._flush(waiting)
            else:
                waiting += await reads.receive()

    async def _keep_taking_dirty(self) -> None:
        while True:
            has_more = await self._take_dirty()
            await _check(self._announcing)
            await trio.sleep(MORE_DIRTY_SECONDS if has_more else DIRTY_SECONDS)

    async def _take_dirty(self) -> bool:
        """Have the rows of the dirty sets put in the journal. Returns whether more are left."""
        committed = self._committed
        dirty = await league.take_dirty(self._redis, committed)
        if not dirty.intact:
            raise Diverged(f"Redis does not hold journal entry {committed.entry}")
        return dirty.more

    async def _flush(self, waiting: deque[JournalEntry]) -> None:
        """Take a batch from the front of `waiting`, and commit it."""
        batch = JournalBatch.chain(self._committed, _take_batch(waiting))
        async with self._lease.connection() as postgres:
            await writer.write(postgres, self._lease.number, batch)
        self._committed, announced_before = batch.end, self._announcing
        self._announce(batch)
        self.flushed.emit(batch.rows)
        await _check(announced_before)

    def _announce(self, batch: JournalBatch) -> None:
        news = batch.announcement()
        self._announcing = league.announce(self._redis, batch.end, msgspec.msgpack.encode(news))
        self.announced.emit(news)


async def _read(redis: FencedRedis, after: int) -> list[JournalEntry]:
    limits = ("COUNT", MAX_ENTRIES, "BLOCK", READ_MS)
    reply = await redis.command("XREAD", *limits, "STREAMS", redis.key("journal"), after)
    return _entries(reply[0][1]) if reply else []


def _entries(rows: list[tuple[bytes, list[bytes]]]) -> list[JournalEntry]:
    return [_decode_entry(fields[3]) for _, fields in rows]


def _take_batch(waiting: deque[JournalEntry]) -> list[JournalEntry]:
    entries, changes = [], 0
    while waiting and changes < MAX_CHANGES:
        entries.append(entry := waiting.popleft())
        # All the wallets of a dirty set are one change.
        changes += max(entry.number - entry.first + 1, len(entry.rows.wallets))
    return entries


async def _check(announcing: PendingCall | None) -> None:
    if announcing is not None and not await league.was_announced(announcing):
        raise Diverged("Redis does not hold the journal entry that Postgres has")
