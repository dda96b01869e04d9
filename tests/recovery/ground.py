"""A league with its worker and the side that takes orders each on wires of their own."""

import uuid
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass

import trio

from ftl_actors.refusals import Unavailable
from tests.game_fixtures import Fan, Pitch, open_pitch, until
from tests.recovery.stores import Wires
from tests.support.waiting import expecting


@dataclass
class Ground:
    pitch: Pitch
    fan: Fan
    player: str
    front: Wires
    worker: Wires

    async def open(self, request_id, **fields):
        """One attempt. An `unavailable` comes back as a reply that is not durable."""
        return await attempt(self.fan.open(self.player, clientRequestId=request_id, **fields))

    async def open_durably(self, request_id=None, **fields):
        return await durably(self.fan.open, self.player, clientRequestId=request_id, **fields)

    async def opened(self):
        """The positions that Postgres has, oldest first."""
        entries = await patiently(self.fan.ledger)
        return [each["positionId"] for each in entries if each["type"] == "position_opened"]

    async def epoch(self):
        return await self.pitch.game.postgres.fetchval("SELECT epoch FROM league_state")


async def attempt(order):
    try:
        return await order
    except Unavailable as refusal:
        return {"durable": False, **refusal.body()}


async def durably(order, *args, clientRequestId=None, **fields):
    """Repeat an order with one id until it is durable, as clients are told to."""
    fields["clientRequestId"] = clientRequestId or uuid.uuid4().hex

    async def durable_reply():
        reply = await attempt(order(*args, **fields))
        return reply["durable"] and reply

    return await until(durable_reply, 60)


async def patiently(call, *args):
    with expecting(f"{call!r} to stop being unavailable"):
        while True:
            with suppress(Unavailable):
                return await call(*args)
            await trio.sleep(0.05)


@asynccontextmanager
async def open_ground(stores, league):
    """Whatever happens in the block, the audit must be clean after it."""
    front, worker = stores.wires(), stores.wires()

    async def work(task_status):
        async with open_pitch(worker.redis_url, worker.database_url, league):
            task_status.started()
            await trio.sleep_forever()

    async with trio.open_nursery() as nursery:
        await nursery.start(work)
        async with open_pitch(front.redis_url, front.database_url, league, worker=False) as pitch:
            await pitch.game.replica.wait_in_step()
            ground = Ground(pitch, await pitch.fan(), await patiently(pitch.player), front, worker)
            yield ground
            await ground.open_durably()
            assert await patiently(pitch.audit) == []
        nursery.cancel_scope.cancel()
