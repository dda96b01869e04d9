"""The setting `crowd_impact`: which slopes a player has, and stops during the hold."""

import pytest

from ftl_actors.instrument.full_time import blow_whistle
from tests.support.waiting import until

DAY_SECONDS = 86_400


async def slopes(game, player):
    await game.commits.catch_up()
    view = await game.view(player)
    return view.k, view.k_mod


async def closes(fan):
    return [(one["closedBy"], one["closePrice"]) for one in await fan.closed()]


@pytest.mark.parametrize(("is_on", "defaults"), [(False, (0, 0)), (True, (0.001, 0.00001))])
async def test_only_the_slopes_that_no_admin_gave_follow_the_setting(game, is_on, defaults):
    await game.set(crowd_impact=is_on)
    plain, given = await game.player(k_mod=None), await game.player(k=0.001, k_mod=0.00001)
    assert [await slopes(game, one) for one in (plain, given)] == [defaults, (0.001, 0.00001)]
    await game.set(crowd_impact=False)
    assert [await slopes(game, one) for one in (plain, given)] == [(0, 0), (0.001, 0.00001)]


async def test_a_default_slope_goes_once_nothing_is_held_at_it(game):
    await game.set(crowd_impact=True)
    fans, player = await game.fans(2), await game.player(k_mod=None)
    opened = [await fan.open(player, lots=90) for fan in fans]
    await fans[0].trade(player, "BUY", 20)
    before = [await fan.portfolio() for fan in fans]
    await game.set(crowd_impact=False)
    await game.lose_redis()
    await game.replica.wait_in_step()
    assert [await fan.portfolio() for fan in fans] == before

    await fans[0].close(opened[0])
    assert await slopes(game, player) == (0.001, 0.00001)
    await fans[1].close(opened[1])
    assert await slopes(game, player) == (0.001, 0)
    await blow_whistle(game.redis, await game.match(player))
    assert await slopes(game, player) == (0, 0)


async def test_a_crowd_is_not_paid_its_own_impact_at_full_time(game):
    fans, player = await game.fans(3), await game.player(k_mod=0.001)
    for fan in fans:
        await fan.open(player, lots=100)
    await game.full_time(player)
    assert [await closes(fan) for fan in fans] == [[("auto_exit_ft", 100)]] * 3


@pytest.fixture
async def friends(game):
    """Each one's order has crossed the other's stop, during a long hold."""
    await game.set(crowd_impact=True, min_hold_seconds=DAY_SECONDS)
    (first, second), player = await game.fans(2), await game.player(k_mod=None)
    await first.open(player, lots=180, takeProfit=100.003)
    await second.open(player, lots=180, trailingStop=0.001)
    # The same price again waits for the stops.
    assert (await game.price(player, 100)).price == 100.0036
    return first, second, player


@pytest.mark.parametrize("is_redis_lost", [False, True])
async def test_a_stop_that_only_orders_have_reached_waits_for_the_hold(
    game, friends, is_redis_lost
):
    first, second, player = friends
    if is_redis_lost:
        await game.lose_redis()
        await game.replica.wait_in_step()
    await game.replay_margin([first.id, second.id])
    await game.price(player, 100)
    assert [await closes(fan) for fan in (first, second)] == [[], []]
    await game.set(min_hold_seconds=0.001)
    await until(second.closed)
    assert await closes(first) == [("take_profit", 100.0018)]


async def test_in_the_hold_a_stop_pays_no_more_than_the_footballs_move(game, friends):
    first, second, player = friends
    await game.price(player, 100.001)
    assert await closes(first) == []
    await game.price(player, 100.003)
    assert await closes(first) == [("take_profit", 100.003)]
    assert await closes(second) == [("stop_loss", 100.003)]


async def test_football_fires_a_stop_loss_in_the_hold(game):
    await game.set(crowd_impact=True, min_hold_seconds=DAY_SECONDS)
    fan, player = await game.fan(), await game.player(k_mod=None)
    await fan.open(player, lots=2, stopLoss=98)
    await game.price(player, 95)
    assert await closes(fan) == [("stop_loss", 95)]
