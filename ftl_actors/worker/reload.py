"""Load Redis from Postgres, as a new epoch.

That includes a day's request ids, the past prices of an unfinished sweep, and the fills that late
news may yet correct. The batches are counted, so a reload starts over if Redis is lost again.
"""

from collections.abc import Iterator, Sequence
from typing import TypeVar

import structlog
import trio

from ftl_actors.instrument.fills import IN_PLAY, decoded
from ftl_actors.lua import accounts, fills, league
from ftl_actors.process import metrics
from ftl_actors.records import (
    Account,
    Instrument,
    Match,
    PastPrices,
    Peaks,
    Receipt,
    Request,
    Revision,
    Row,
    Season,
)
from ftl_actors.rules.config import GameSettings
from ftl_actors.store import stored
from ftl_actors.store.lease import Lease
from ftl_actors.store.redis import FencedRedis

T = TypeVar("T")
log = structlog.get_logger()

#: Rows to read from Postgres at once, and to give to one script.
PAGE = 1000
BATCH = 100


async def resume_or_reload(redis: FencedRedis, lease: Lease, defaults: GameSettings) -> None:
    """Carry on with this Redis if its journal follows on from Postgres, and otherwise reload it."""
    async with lease.connection() as postgres:
        receipt = await stored.last_commit(postgres)
    if not await league.claim_lease(redis, receipt):
        await Reload(redis, lease).run(defaults)


class Reload:
    """Only the lease holder writes these tables, so no snapshot is needed.

    Sign-ups are the exception: a wallet that is missed here is loaded when it is first used.
    """

    def __init__(self, redis: FencedRedis, lease: Lease) -> None:
        self._redis = redis
        self._lease = lease
        self._batches = 0

    async def run(self, defaults: GameSettings) -> None:
        receipt = await self._begin(defaults)
        await self._clear()
        await self._load_market()
        wallets = await self._load_accounts()
        await self._load_fills()
        await self._load_requests()
        await league.open_epoch(self._redis, receipt.epoch, self._batches)
        metrics.RELOADS.inc()
        log.info("loaded Redis from Postgres", epoch=receipt.epoch, wallets=wallets)

    async def _begin(self, defaults: GameSettings) -> Receipt:
        await self._lease.update("epoch = epoch + 1")
        async with self._lease.connection() as postgres:
            receipt = await stored.last_commit(postgres)
            house = await postgres.fetchval(
                "SELECT balance FROM house_accounts WHERE name = 'trading'"
            )
            settings, flags = await stored.config(postgres, defaults)
        await league.begin_epoch(self._redis, receipt, house, settings, flags)
        return receipt

    async def _clear(self) -> None:
        cursor = None
        while cursor != "0":
            cursor = await league.clear_keys(self._redis, cursor or "0")
            self._batches += 1

    async def _load_market(self) -> None:
        async with self._lease.connection() as postgres:
            instruments = await postgres.rows(Instrument, "SELECT * FROM instruments")
            peaks = await postgres.rows(Peaks, "SELECT * FROM trail_peaks")
            past_prices = await postgres.rows(PastPrices, "SELECT * FROM past_prices")
            matches = await postgres.rows(Match, "SELECT * FROM matches")
            owed = await postgres.rows(Revision, "SELECT * FROM match_revisions WHERE NOT is_done")
            latest = await postgres.rows(Season, "SELECT * FROM seasons ORDER BY id DESC LIMIT 1")
        for some_instruments in _batches(instruments):
            await self._load(instruments=some_instruments)
        for some_peaks in _batches(peaks):
            await self._load(peaks=some_peaks)
        await self._load(past_prices=past_prices, seasons=latest, revisions=owed)
        for some_matches in _batches(matches):
            await self._load(matches=some_matches)

    async def _load_accounts(self) -> int:
        count, last = 0, ""
        while True:
            async with self._lease.connection() as postgres:
                user_ids = await stored.user_ids_after(postgres, last, PAGE)
                page = await stored.accounts(postgres, user_ids)
            if not user_ids:
                return count
            for batch in _account_batches(list(page.values())):
                count += await accounts.reload(self._redis, batch)
                self._batches += 1
            last = user_ids[-1]

    async def _load_fills(self) -> None:
        async with self._lease.connection() as postgres:
            await postgres.execute(f"DECLARE fills CURSOR WITH HOLD FOR {IN_PLAY}")
        try:
            while True:
                async with self._lease.connection() as postgres:
                    page = await postgres.fetch(f"FETCH {PAGE} FROM fills")
                if not page:
                    return
                await fills.load(self._redis, decoded(page), reloading=True)
                self._batches += 1
        finally:
            async with self._lease.connection() as postgres:
                await postgres.execute("CLOSE fills")

    async def _load_requests(self) -> None:
        """They outnumber all other rows, so Postgres reads a page while Redis takes the last."""
        page = await self._requests_after("", "")
        while page:
            async with trio.open_nursery() as nursery:
                nursery.start_soon(league.load_requests, self._redis, page)
                page = await self._requests_after(page[-1].user_id, page[-1].request_id)
            self._batches += 1

    async def _requests_after(self, user_id: str, request_id: str) -> list[Request]:
        async with self._lease.connection() as postgres:
            return await postgres.rows(
                Request,
                f"""SELECT * FROM requests WHERE (user_id, request_id) > ($1, $2)
                      AND at > (extract(epoch FROM now() - interval '24 hours') * 1000)::bigint
                    ORDER BY user_id, request_id LIMIT {PAGE}""",
                *(user_id, request_id),
            )

    async def _load(self, **rows: Sequence[Row]) -> None:
        await league.load_rows(self._redis, rows)
        self._batches += 1


def _batches(rows: list[T]) -> Iterator[list[T]]:
    return (rows[start : start + BATCH] for start in range(0, len(rows), BATCH))


def _account_batches(page: Sequence[Account]) -> Iterator[list[Account]]:
    batch: list[Account] = []
    rows = 0
    for account in page:
        batch.append(account)
        rows += 2 + len(account.positions) + len(account.holdings) + len(account.orders)
        if rows >= 3 * BATCH:
            yield batch
            batch, rows = [], 0
    if batch:
        yield batch
