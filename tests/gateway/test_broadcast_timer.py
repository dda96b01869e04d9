from types import SimpleNamespace
from unittest.mock import patch

import pytest
import trio

from ftl_actors.gateway import broadcast_timer
from ftl_actors.instrument import admin
from ftl_actors.lua import matches
from tests.support.waiting import wait_until

SMALL, BIG = False, True


@pytest.mark.parametrize(
    ("broadcast_seconds", "news", "starts"),
    [
        (0, {10: SMALL, 10.01: SMALL, 10.02: BIG}, [10, 10.1]),
        (1, {10: SMALL, 11.5: SMALL}, [10, 15]),
        (1, {10: SMALL, 11.5: BIG}, [10, 11.5]),
        (1, {10: BIG, 11.5: BIG}, [10, 12]),
        (1, {10: SMALL, 11.5: SMALL, 13: BIG}, [10, 13]),
    ],
)
async def test_the_longer_a_broadcast_takes_the_longer_small_news_waits(
    autojump_clock, broadcast_seconds, news, starts
):
    paced = broadcast_timer.BroadcastTimer(
        SimpleNamespace(settings=SimpleNamespace(price_push_ms=100))
    )
    seen = []

    def send():
        seen.append(trio.current_time())
        autojump_clock.jump(broadcast_seconds)

    async with trio.open_nursery() as nursery:
        nursery.start_soon(paced.run, send)
        for moment, size in news.items():
            await trio.sleep_until(moment)
            paced.request(big_news=size)
        await trio.sleep(60)
        nursery.cancel_scope.cancel()
    assert seen == pytest.approx([0, *starts])


async def test_in_a_vast_crowd_a_big_move_a_freeze_and_a_goal_still_leave(game, monkeypatch):
    small, big = await game.player(100), await game.player(100)
    match_id = await game.match(small, big)
    await matches.start(game.redis, match_id)
    await game.set(feed_stale_seconds=3_600)
    monkeypatch.setattr(broadcast_timer, "REST_FOR_SMALL_NEWS", 1e12)
    async with game.serving():
        client = await game.connect(await game.fan())
        await client.send("subscribe", matchId=match_id)
        await client.expect("price", price=100)
        await game.price(big, 90)
        await client.expect("price", price=90)

        # That the timer keeps small news waiting is shown above, on a mock clock.
        timer = broadcast_timer.BroadcastTimer
        with patch.object(timer, "request", autospec=True, side_effect=timer.request) as request:
            await game.price(small, 100.2)
            await wait_until(lambda: request.called)
        assert [call.kwargs for call in request.call_args_list] == [{"big_news": False}]
        await game.price(big, 90.25)
        await client.expect("price", price=90.25)
        await client.expect("price", price=100.2)

        await admin.switch(game.redis, game.replica, small, frozen=True)
        await client.expect("price", state=1)

        match = await matches.read(game.redis, match_id)
        match.away_score = 1
        await matches.save(game.redis, match)
        while (await client.expect("match"))["match"]["away"]["score"] != 1:
            pass
