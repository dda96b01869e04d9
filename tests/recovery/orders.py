"""Orders and reads while a store comes and goes."""

import uuid
from contextlib import suppress

import trio

from ftl_actors.refusals import Unavailable
from tests.support.waiting import expecting, until


async def attempt(order):
    """An `unavailable` comes back as a reply that is not durable."""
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


async def open_once(fan, player, request_id, **fields):
    return await attempt(fan.open(player, clientRequestId=request_id, **fields))


async def open_durably(fan, player, request_id=None, **fields):
    return await durably(fan.open, player, clientRequestId=request_id, **fields)


async def opened(fan):
    """The positions that Postgres has, oldest first."""
    entries = await patiently(fan.ledger)
    return [each["positionId"] for each in entries if each["type"] == "position_opened"]
