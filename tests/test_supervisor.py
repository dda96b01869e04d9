import pytest
import trio

from ftl_actors.refusals import Unavailable
from ftl_actors.supervisor import MAX_CRASHES, GaveUp, supervise


def failing(error, times, lasting=0):
    starts = []

    async def actor():
        starts.append(trio.current_time())
        await trio.sleep(lasting)
        if len(starts) <= times:
            raise error

    return actor, starts


async def test_a_crashed_actor_is_restarted_with_back_off(autojump_clock):
    actor, starts = failing(RuntimeError(), times=3)
    await supervise("test", actor)
    assert starts == pytest.approx([0, 0.05, 0.15, 0.35])


async def test_an_actor_that_keeps_crashing_is_given_up_on(autojump_clock):
    actor, starts = failing(RuntimeError("bug"), times=100)
    with pytest.raises(GaveUp, match="bug"):
        await supervise("test", actor)
    assert len(starts) == MAX_CRASHES


async def test_crashes_far_apart_are_not_held_against_an_actor(autojump_clock):
    actor, starts = failing(RuntimeError(), times=2 * MAX_CRASHES, lasting=30)
    await supervise("test", actor)
    assert len(starts) == 2 * MAX_CRASHES + 1


async def test_a_store_that_is_away_is_waited_out(autojump_clock):
    actor, starts = failing(ExceptionGroup("", [Unavailable("away")]), times=100)
    await supervise("test", actor)
    assert len(starts) == 101
