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


async def answers_at(cached, times, patience=None):
    """When each caller is answered, and when the read that answered them began. A read takes 1."""
    answers = {}

    async def read():
        began = trio.current_time()
        await trio.sleep(1)
        return began

    async def ask(at):
        await trio.sleep_until(at)
        with trio.move_on_after((patience or {}).get(at, 100)):
            began = await cached.get(read)
            answers[at] = (trio.current_time(), began)

    async with trio.open_nursery() as nursery:
        for at in times:
            nursery.start_soon(ask, at)
    return answers


async def test_with_no_seconds_only_a_read_that_begins_later_is_shared(autojump_clock):
    answers = await answers_at(Cached(), [0, 0.25, 0.5, 1.5])
    assert answers == {0: (1, 0), 0.25: (2, 1), 0.5: (2, 1), 1.5: (3, 2)}


async def test_another_caller_takes_over_from_one_who_is_cancelled(autojump_clock):
    assert await answers_at(Cached(5), [0, 0.25], patience={0: 0.5}) == {0.25: (1.5, 0.5)}


async def test_a_costly_value_serves_while_it_is_read_again_unless_it_is_very_old(autojump_clock):
    cached = Cached(lambda value, took: 10 * took, stale_while_read=True)
    answers = await answers_at(cached, [0, 10, 12, 12.5, 50, 50.5])
    assert answers == {
        **{0: (1, 0), 10: (10, 0)},
        **{12: (13, 12), 12.5: (12.5, 0)},
        **{50: (51, 50), 50.5: (51, 50)},
    }
