"""Move a price, and see through all that it sets off. Any process may; the scripts keep order."""

from collections.abc import Awaitable, Callable

import trio

from ftl_actors.lua import instruments
from ftl_actors.lua.instruments import Swept
from ftl_actors.lua.script import Result
from ftl_actors.records import Receipt
from ftl_actors.refusals import Unavailable
from ftl_actors.store.redis import Redis

CATCH_UP_SECONDS = 0.02
#: How long a batch waits for the flusher to make any room at all.
STALLED_SECONDS = 10.0


async def sweep(redis: Redis, unswept: list[str]) -> Receipt | None:
    """Carry out everything that these instruments' prices have crossed."""
    receipt, progressed_at = None, trio.current_time()
    while unswept:
        result = await instruments.sweep(redis, unswept)
        unswept = result.value.unswept
        if result.receipt is not None or not result.value.behind:
            receipt, progressed_at = result.receipt or receipt, trio.current_time()
        elif trio.current_time() - progressed_at > STALLED_SECONDS:
            raise Unavailable("Postgres is too far behind")
        if unswept and result.value.behind:
            await trio.sleep(CATCH_UP_SECONDS)
    return receipt


async def move(redis: Redis, offer: Callable[[], Awaitable[Result[Swept]]]) -> Receipt | None:
    """Offer a new price until it is taken. Returns once its stops and washouts are done."""
    while True:
        result = await offer()
        receipt = await sweep(redis, result.value.unswept)
        if result.value.applied:
            return receipt or result.receipt
