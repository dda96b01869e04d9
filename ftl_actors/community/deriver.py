"""The deriver: the actor that keeps the ledger's cursor moving, and pushes the notifications.

Each pass locks the cursor, and moves it in the same transaction as its rows, so two derivers in a
takeover repeat nothing. A paused worker loses that lock after 5 seconds.
"""

import math

import structlog
import trio

from ftl_actors.community import notifications, projection
from ftl_actors.lua import league
from ftl_actors.process import metrics
from ftl_actors.process.mailbox import Mailbox
from ftl_actors.records import Rows
from ftl_actors.refusals import Unavailable
from ftl_actors.replica.news import publish_notices
from ftl_actors.replica.signal import Signal
from ftl_actors.store.postgres import Postgres
from ftl_actors.store.redis import Redis

log = structlog.get_logger()

#: The rest after a pass grows with its size: a quiet game is prompt, and a busy one has large sets.
REST_PER_ENTRY_SECONDS = 0.05
MOST_REST_SECONDS = 0.25
RETRY_SECONDS = 1.0

#: Money comes first. The deriver gives way for `CROWD_SECONDS` after a flush with `CROWD_ENTRIES`
#: stops, payouts or corrections, and while `CROWD_BACKLOG` changes wait for Postgres.
CROWD_ENTRIES, CROWD_SECONDS = 50, 0.5
CROWD_BACKLOG = 5_000
#: Once it is this far behind, it gives way to nothing.
PATIENCE_SECONDS = 20.0


class Deriver:
    """The flusher wakes it when the ledger has grown or a match has settled."""

    def __init__(self, redis: Redis, postgres: Postgres, flushed: Signal[[Rows]]) -> None:
        self._redis = redis
        self._postgres = postgres
        self._flushed = flushed
        self._mailbox = Mailbox[None]("deriver")
        self._crowd_at = -math.inf

    async def run(self) -> None:
        with self._flushed.listen(self._note):
            while True:
                lag = await projection.lag_seconds(self._postgres)
                metrics.DERIVED_LAG_SECONDS.set(lag or 0)
                if lag is None:
                    await self._mailbox.receive()
                elif lag < PATIENCE_SECONDS and await self._is_flusher_busy():
                    await trio.sleep(MOST_REST_SECONDS)
                else:
                    await trio.sleep(await self._advance())

    def _note(self, rows: Rows) -> None:
        if len(rows.ledger) >= CROWD_ENTRIES:
            unasked = sum(it.profit is not None and it.reason != "user" for it in rows.ledger)
            if unasked >= CROWD_ENTRIES:
                self._crowd_at = trio.current_time()
        if rows.ledger or any(match.state == "settled" for match in rows.matches):
            self._mailbox.wake()

    async def _is_flusher_busy(self) -> bool:
        if trio.current_time() < self._crowd_at + CROWD_SECONDS:
            return True
        return (await league.ping(self._redis)).backlog >= CROWD_BACKLOG

    async def _advance(self) -> float:
        """Make one pass, and return how long to rest."""
        try:
            done = await projection.advance(self._postgres)
        except Unavailable:
            raise
        except Exception as error:
            # Not a crash, since enough of those would restart the flusher too.
            log.error("rows cannot be derived from the ledger; trying again", error=repr(error))
            return RETRY_SECONDS
        await publish_notices(self._redis, [notifications.notice(each) for each in done.news])
        return 0 if done.is_full else min(done.entries * REST_PER_ENTRY_SECONDS, MOST_REST_SECONDS)
