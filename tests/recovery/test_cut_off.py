"""One process loses Redis, and the others do not. `make partitions` does this to real hosts."""

import pytest

from tests.support.sockets import refusal
from tests.support.waiting import wait_until

pytestmark = pytest.mark.real_timeouts


async def test_a_gateway_without_redis_sends_its_fans_away_until_it_has_it_again(game, fan, front):
    async with game.serving(check_seconds=0.05, idle_checks=10**6):
        client = await game.connect(fan)
        with front.redis.stalled():
            assert await client.closed_with() == (1013, "cut_off")
            assert (await refusal(game.knock(fan.id)))[0] == 503
        await wait_until(lambda: not game.replica.is_cut_off() and game.replica.is_in_step)
        await game.connect(fan)
