"""position_open.lua alone, pipelined, with 1 and with 100 positions open: one league's ceiling."""

import time
import uuid
from functools import partial

from msgspec import Struct

from benchmarks.arena import Arena, in_arena
from benchmarks.harness import Figures, compare
from ftl_actors.lua import orders


class Sizes(Struct):
    #: Each makes one timed open.
    accounts: int = 500


SMALL = Sizes(accounts=50)


async def measure(sizes: Sizes, positions: int, arena: Arena) -> Figures:
    redis = arena.redis
    command = orders.Open(instrument_id=await arena.player(), direction="long", lots=100)
    fans = await arena.fans(sizes.accounts)
    await arena.send(fans * (positions - 1), command)
    # With the flusher locked out, Redis does nothing but run the script.
    async with arena.stores.postgres.transaction() as transaction:
        await transaction.execute("LOCK league_state")
        cpu, started = await arena.redis_cpu_seconds(), time.perf_counter()
        for sent in [orders.send(redis, fan, uuid.uuid4().hex, command) for fan in fans]:
            await command.script.receive(sent)
        seconds, cpu = time.perf_counter() - started, await arena.redis_cpu_seconds() - cpu
    await arena.committed()
    await arena.expect("cfd_positions", sizes.accounts * positions)
    return {"opens a second": len(fans) / seconds, "opens a Redis CPU-second": len(fans) / cpu}


def run(sizes: Sizes, repeats: int) -> None:
    contenders = {
        f"to {positions} open": partial(in_arena, partial(measure, sizes, positions))
        for positions in (1, 100)
    }
    compare(contenders, repeats)
