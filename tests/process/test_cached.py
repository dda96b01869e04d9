import pytest
import trio

from ftl_actors.process.cached import Cached
from ftl_actors.refusals import Unavailable


@pytest.mark.parametrize("is_down", [False, True])
async def test_a_crowd_costs_one_read_in_a_while_even_in_an_outage(autojump_clock, is_down):
    cached, reads, answers = Cached(seconds=2), [], []

    async def read():
        reads.append(trio.current_time())
        await trio.sleep(0.5)
        if is_down:
            raise Unavailable(str(len(reads)))
        return str(len(reads))

    async def ask(after):
        await trio.sleep(after)
        try:
            answers.append(await cached.get(read))
        except Unavailable as outage:
            answers.append(outage.cause)

    async with trio.open_nursery() as nursery:
        for after in (0, 0.25, 2, 3) * 100:
            nursery.start_soon(ask, after)
    assert reads == [0, 3]
    assert answers == ["1"] * 300 + ["2"] * 100
