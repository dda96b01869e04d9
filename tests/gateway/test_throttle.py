from itertools import pairwise

import pytest
import trio

from ftl_actors.gateway.throttle import STEP_SECONDS, STEP_TURNS, Throttle


async def test_a_crowd_passes_in_order_at_the_rate_and_a_lone_task_does_not_wait(autojump_clock):
    throttle, passed = Throttle("test", per_second=2 / STEP_SECONDS), []

    async def go_through(number):
        await throttle.wait_turn()
        passed.append((number, trio.current_time() / STEP_SECONDS))

    async with trio.open_nursery() as nursery:
        nursery.start_soon(throttle.run)
        for number in range(7):
            nursery.start_soon(go_through, number)
            await trio.testing.wait_all_tasks_blocked()
        await trio.sleep_until(100 * STEP_SECONDS)
        await go_through(7)
        nursery.cancel_scope.cancel()
    assert [step for _, step in sorted(passed)] == pytest.approx([0, 0, 1, 1, 2, 2, 3, 100])


async def test_however_long_turns_take_other_tasks_get_theirs_between_groups(mock_clock):
    throttle, turns, passed_in = Throttle("test", per_second=1 / STEP_SECONDS), 0, []

    async def go_through():
        await throttle.wait_turn()
        passed_in.append(turns)

    async with trio.open_nursery() as nursery:
        nursery.start_soon(throttle.run)
        for _ in range(4):
            nursery.start_soon(go_through)
        while turns < 10 * STEP_TURNS:
            turns += 1
            mock_clock.jump(10 * STEP_SECONDS)
            await trio.lowlevel.checkpoint()
        nursery.cancel_scope.cancel()
    assert len(passed_in) == 4
    assert min(later - earlier for earlier, later in pairwise(passed_in)) >= STEP_TURNS
