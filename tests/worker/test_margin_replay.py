"""The live path is made to miss a breach, by deleting its triggers; margin replay must catch it."""

import pytest

from ftl_actors.instrument.full_time import blow_whistle
from ftl_actors.lua import accounts, instruments, orders
from tests.support.fan import Fan, outcomes
from tests.support.game import open_game
from tests.support.waiting import until


async def first_backstop(game):
    """Wait for the backstop's first sweep, which would set the triggers afresh."""
    redis = game.redis
    await until(lambda: redis.command("EXISTS", redis.key("lease:margin-backstop")))
    await game.fan()


@pytest.fixture
async def quiet_game(game):
    await first_backstop(game)
    return game


async def unwatched(game, player, *prices):
    redis = game.redis
    for price in prices:
        sets = [f"{kind}:{side}:{player}" for kind in ("guards", "stops") for side in SIDES]
        await redis.command("DEL", *map(redis.key, sets))
        await game.price(player, price)


SIDES = ("below", "above")


async def come_back(game, fan, player):
    await accounts.arrive(game.redis, fan.id)


async def backstop(game, fan, player):
    await game.redis.command("DEL", game.redis.key("lease:margin-backstop"))


async def whistle(game, fan, player):
    await game.full_time(player)


@pytest.mark.parametrize("occasion", [come_back, backstop, whistle])
async def test_a_missed_washout_is_applied_at_its_own_price(quiet_game, occasion):
    game = quiet_game
    fan, player = await game.fan(), await game.player(100)
    await fan.open(player, lots=180)
    await unwatched(game, player, 94, 93.5, 91, 105)
    assert await fan.closed() == []
    await occasion(game, fan, player)
    (closed,) = await until(fan.closed)
    assert (closed["closedBy"], closed["closePrice"]) == ("washout", 93.5)
    assert (await fan.portfolio())["balance"] == 4_150


async def test_a_missed_stop_comes_before_the_washout_that_it_would_have_prevented(quiet_game):
    game = quiet_game
    fan, player = await game.fan(), await game.player(100)
    await fan.open(player, "short", 180, stopLoss=102)
    await unwatched(game, player, 103, 110, 100)
    await game.replay_margin([fan.id])
    (closed,) = await until(fan.closed)
    assert (closed["closedBy"], closed["closePrice"]) == ("stop_loss", 103)


async def test_a_price_from_before_the_account_changed_is_never_applied(quiet_game):
    game = quiet_game
    fan, player = await game.fan(), await game.player(100)
    await fan.open(player, lots=1)
    for price in (50, 100):
        await game.price(player, price)
    await fan.open(player, lots=179)
    await game.price(player, 99)
    await game.replay_margin([fan.id])
    assert len((await fan.portfolio())["positions"]) == 2


@pytest.mark.parametrize(("overlap", "left"), [(False, 2), (True, 1)])
async def test_two_players_lows_count_only_if_they_came_together(quiet_game, overlap, left):
    game = quiet_game
    fan, first, second = await game.fan(), await game.player(100), await game.player(100)
    for player in (first, second):
        await fan.open(player, lots=90)
    await unwatched(game, first, 93, *(() if overlap else (100,)))
    await unwatched(game, second, 93, 100)
    await unwatched(game, first, 100)
    await game.replay_margin([fan.id])
    assert len((await fan.portfolio())["positions"]) == left


async def test_leaving_writes_last_seen(game):
    fan = await game.fan()
    await accounts.leave(game.redis, fan.id)
    stored = await until(lambda: game.postgres.fetchval("SELECT last_seen FROM wallets"))
    assert stored > 0


async def test_full_times_own_steps_hide_no_missed_washout(quiet_game):
    game = quiet_game
    fans, mate, player = await game.fans(2), await game.player(k=0), await game.player(100)
    order = {"type": "limit", "direction": "long", "triggerPrice": 9, "lotSize": 1}
    await fans[0].send("place", instrumentId=player, **order)
    await fans[1].trade(mate, "BUY", 1)
    for fan in fans:
        await fan.open(player, lots=180)
    await unwatched(game, player, 93, 100)
    await game.full_time(mate, player)
    assert [(await fan.portfolio())["balance"] for fan in fans] == [3_700, 3_700]


async def test_trading_a_player_again_hides_no_washout_that_his_match_missed(
    redis_url, database_url, league
):
    async with open_game(redis_url, database_url, league) as game:
        await first_backstop(game)
        fan, player = await game.fan(), await game.player(100)
        await fan.open(player, lots=180)
        await unwatched(game, player, 93, 100)
        match_id = await game.match(player)
    async with open_game(redis_url, database_url, league, worker=False) as game:
        fan.game = game
        await blow_whistle(game.redis, match_id)
        assert await outcomes([lambda: fan.open(player)]) == ["frozen"]
        async with game.working():
            await game.settled(match_id)
            assert (await fan.open(player))["equity"] == 3_700


async def test_impact_that_came_and_went_unswept_is_not_replayed(redis_url, database_url, league):
    async with open_game(redis_url, database_url, league) as game:
        (fan, pusher), player = await game.fans(2), await game.player(100, k_mod=0.01)
        await fan.open(player, lots=100, takeProfit=101.5)
    async with open_game(redis_url, database_url, league, worker=False) as game:
        redis = game.redis
        push = orders.Open(instrument_id=player, direction="long", lots=10_000)
        pushed = await orders.execute(redis, pusher.id, "push", push)
        await instruments.sample_prices(redis)
        await orders.execute(
            redis, pusher.id, "go", orders.Close(position_id=pushed.value.position_id)
        )
    async with open_game(redis_url, database_url, league) as game:
        await game.replay_margin([fan.id])
        assert len((await Fan(game, fan.id).portfolio())["positions"]) == 1
