"""One actor for each instrument. An idle one waits on its mailbox, and has no timer."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial

import trio

from ftl_actors.instrument import prices
from ftl_actors.instrument.full_time import FullTime
from ftl_actors.lua import instruments
from ftl_actors.refusals import Refusal, Unavailable
from ftl_actors.store.redis import FencedRedis
from ftl_actors.supervisor import supervise

MAILBOX_SIZE = 4
SAMPLE_SECONDS = 1.0


@dataclass
class Move:
    """A match has a new form for the player."""

    match_id: str
    form: float
    event: bool
    done: trio.Event = field(default_factory=trio.Event)
    refusal: Refusal | None = None


class SweepRequest:
    """Something may have crossed a trigger, or frozen the instrument for full time."""


class InstrumentActor:
    def __init__(self, redis: FencedRedis, full_time: FullTime, instrument_id: str) -> None:
        self.mailbox, self._mail = trio.open_memory_channel[Move | SweepRequest](MAILBOX_SIZE)
        self._redis = redis
        self._full_time = full_time
        self._id = instrument_id
        self._sweep_requested = False

    def request_sweep(self) -> None:
        """Ask for a sweep. Requests made while one is waiting are merged."""
        if not self._sweep_requested:
            self._sweep_requested = True
            with suppress(trio.WouldBlock):
                self.mailbox.send_nowait(SweepRequest())

    async def run(self) -> None:
        await self._sweep()
        async for message in self._mail:
            if isinstance(message, Move):
                await self._move(message)
            if self._sweep_requested:
                await self._sweep()

    async def _move(self, move: Move) -> None:
        offer = partial(
            instruments.set_form, self._redis, self._id, move.match_id, move.form, event=move.event
        )
        move.refusal = Unavailable("the instrument's actor stopped")
        try:
            await prices.move(self._redis, offer)
            move.refusal = None
        except Refusal as refusal:
            move.refusal = refusal
        finally:
            move.done.set()

    async def _sweep(self) -> None:
        self._sweep_requested = False
        swept = (await instruments.sweep(self._redis, [self._id])).value
        await prices.sweep(self._redis, swept.unswept)
        if swept.settling is not None:
            await self._full_time.settle(self._id, swept.settling)


class Instruments:
    """The instruments' actors, each started under `nursery` when it is first needed."""

    def __init__(self, redis: FencedRedis, full_time: FullTime, nursery: trio.Nursery) -> None:
        self._redis = redis
        self._nursery = nursery
        self._full_time = full_time
        self._actors: dict[str, InstrumentActor] = {}

    def request_sweep(self, instrument_ids: Iterable[str]) -> None:
        for instrument_id in instrument_ids:
            self._actor(instrument_id).request_sweep()

    async def move(self, instrument_id: str, match_id: str, form: float, *, event: bool) -> None:
        """Make the live base the base price x `form`. Returns once what it set off is done.

        Refuses with `frozen` or `conflict` if the match is over.
        """
        move = Move(match_id, form, event)
        await self._actor(instrument_id).mailbox.send(move)
        await move.done.wait()
        if move.refusal is not None:
            raise move.refusal

    async def run(self) -> None:
        """Wake every instrument, to finish what a crash left, and keep their prices on record."""
        self.request_sweep(instrument.id for instrument in await instruments.read_all(self._redis))
        while True:
            await instruments.sample_prices(self._redis)
            await trio.sleep(SAMPLE_SECONDS)

    def _actor(self, instrument_id: str) -> InstrumentActor:
        if instrument_id not in self._actors:
            actor = InstrumentActor(self._redis, self._full_time, instrument_id)
            self._actors[instrument_id] = actor
            self._nursery.start_soon(supervise, "instrument", actor.run, instrument_id)
        return self._actors[instrument_id]
