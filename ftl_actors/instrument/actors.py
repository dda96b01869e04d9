"""One actor for each instrument. It carries out what the price crosses.

An idle one has no timer. One that keeps failing halts its own instrument, and nothing else.
"""

from collections.abc import Callable, Iterable
from typing import Never

import structlog
import trio

from ftl_actors.instrument.prices import CATCH_UP_SECONDS
from ftl_actors.lua import instruments
from ftl_actors.process import metrics
from ftl_actors.process.mailbox import Mailbox
from ftl_actors.records import Instrument
from ftl_actors.replica.market import Market
from ftl_actors.replica.news import News
from ftl_actors.store.redis import FencedRedis
from ftl_actors.supervisor import GaveUp, supervise

log = structlog.get_logger()

SAMPLE_SECONDS = 1.0
#: Few, since later prices of other instruments are swept only after this one's.
MAX_CRASHES = 3
#: How long an instrument stays halted before its actor tries again.
RETRY_SECONDS = 30.0


class InstrumentActor:
    def __init__(
        self,
        instrument_id: str,
        redis: FencedRedis,
        wake_others: Callable[[Iterable[str]], None],
    ) -> None:
        self._id = instrument_id
        self._redis = redis
        self._wake_others = wake_others
        self._mailbox = Mailbox[Never]("instrument")

    def wake(self) -> None:
        """Ask for a sweep. Requests made while one is waiting are merged."""
        self._mailbox.wake()

    async def run(self) -> None:
        while True:
            try:
                await supervise("instrument", self._work, self._id, max_crashes=MAX_CRASHES)
            except GaveUp as error:
                await self._halt(repr(error.__cause__))
                await trio.sleep(RETRY_SECONDS)

    async def _halt(self, fault: str) -> None:
        log.critical("instrument halted, since its actor keeps failing", id=self._id, fault=fault)
        try:
            await instruments.set_fault(self._redis, self._id, fault)
        except Exception:
            log.exception("the halt could not be recorded", id=self._id)

    async def _work(self) -> None:
        while True:
            while (swept := await instruments.sweep(self._redis, self._id)).unswept == [self._id]:
                if swept.behind:
                    await trio.sleep(CATCH_UP_SECONDS)
            self._wake_others(swept.unswept)
            if swept.fault is not None:
                await instruments.set_fault(self._redis, self._id, None)
                log.info("instrument trades again", id=self._id)
            await self._mailbox.receive()


async def run_instruments(redis: FencedRedis, market: Market, news: News) -> None:
    """Start each instrument's actor when it is first needed, and keep the prices on record."""
    actors: dict[str, InstrumentActor] = {}

    def wake(instrument_ids: Iterable[str]) -> None:
        for instrument_id in instrument_ids:
            if instrument_id not in actors:
                actors[instrument_id] = InstrumentActor(instrument_id, redis, wake)
                nursery.start_soon(actors[instrument_id].run)
            actors[instrument_id].wake()

    def wake_if_unfinished(instrument: Instrument) -> None:
        if instrument.fault is not None:
            wake([instrument.id])

    def wake_unfinished() -> None:
        for instrument in market.by_id.values():
            wake_if_unfinished(instrument)

    async def sample() -> None:
        while True:
            wake(await instruments.sample_prices(redis))
            faults = sum(instrument.fault is not None for instrument in market.by_id.values())
            metrics.FAULTY_INSTRUMENTS.set(faults)
            await trio.sleep(SAMPLE_SECONDS)

    async with trio.open_nursery() as nursery:
        # A Redis that comes back may lack uncommitted work that an actor has counted as done.
        with (
            market.unswept.listen(wake),
            market.changed.listen(wake_if_unfinished),
            news.gap.listen(wake_unfinished),
        ):
            wake_unfinished()
            await supervise("price sampler", sample)
