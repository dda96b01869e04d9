"""A process pays for the news of its own users, and little for that of others."""

import trio

from ftl_actors.replica import follower
from ftl_actors.replica.news import Notice, publish_notices
from tests.support.game import open_game
from tests.support.waiting import wait_until


async def test_only_the_news_of_connected_users_is_unpacked(game, monkeypatch):
    player, (here, elsewhere) = await game.player(), await game.fans(2)
    unpacked = []
    for signal in (game.news.account, game.news.notice):

        def unpack(news, real=signal._unpack):
            unpacked.append(news.user_id)
            return real(news)

        monkeypatch.setattr(signal, "_unpack", unpack)

    async with game.serving():
        client = await game.connect(here)
        for fan in (elsewhere, here):
            await fan.open(player)
        await client.expect("portfolio", seq=2)
        told = [(elsewhere, "theirs"), (here, "first"), (here, "second")]
        notices = [Notice(fan.id, f'{{"type":"test","text":"{text}"}}') for fan, text in told]
        await publish_notices(game.redis, notices)
        assert [(await client.expect("test"))["text"] for _ in range(2)] == ["first", "second"]
    assert set(unpacked) == {here.id}


async def test_a_resting_process_wakes_for_its_own_order_and_has_missed_nothing(
    game, redis_url, database_url, league, monkeypatch
):
    player, (here, elsewhere) = await game.player(), await game.fans(2)
    async with open_game(redis_url, database_url, league, worker=False) as other, other.serving():
        await other.replica.wait_in_step()
        client = await other.connect(here)
        monkeypatch.setattr(follower, "BURST_READS", 0)
        monkeypatch.setattr(follower, "REST_SECONDS", 3600)
        await elsewhere.open(player)
        await wait_until(lambda: other.commits._resting)
        await here.open(player)
        assert await client.so_far("account") == []

        with trio.fail_after(20):
            result = await client.order("open", instrumentId=player, direction="long", lotSize=1)
        assert result["body"]["durable"]
        assert [(await client.expect("account"))["entry"]["seq"] for _ in range(2)] == [2, 3]


async def test_a_price_does_not_wait_behind_the_news_of_accounts(
    game, redis_url, database_url, league, monkeypatch
):
    player, fan = await game.player(100), await game.fan()
    async with open_game(redis_url, database_url, league, worker=False) as other:
        await other.replica.wait_in_step()
        is_stuck = trio.Event()

        async def never_finish(messages):
            is_stuck.set()
            await trio.sleep_forever()

        monkeypatch.setattr(other.replica._follower, "_take_all", never_finish)
        await fan.open(player)
        await is_stuck.wait()
        await game.price(player, 120)
        await wait_until(lambda: other.market.by_id[player].live_base == 1_200_000)
