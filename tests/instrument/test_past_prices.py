"""A new price is taken at once, while the triggers of the last are still to be carried out."""

from functools import partial

import pytest

from ftl_actors.instrument.full_time import blow_whistle
from ftl_actors.lua import instruments, league, matches
from tests.support.fan import outcomes
from tests.support.waiting import until


async def catch_up(game, behind):
    behind.set()

    async def is_swept():
        return not await game.redis.members("unswept")

    await until(is_swept)
    await game.committed()


async def closes(fan):
    return [(held["closedBy"], held["closePrice"]) for held in await fan.closed()]


async def place(fan, player, trigger):
    order = {"type": "limit", "direction": "long", "triggerPrice": trigger, "lotSize": 1}
    return await fan.send("place", instrumentId=player, **order)


@pytest.mark.parametrize("is_redis_lost", [False, True])
async def test_every_trigger_fills_at_the_price_that_crossed_it(behind, game, is_redis_lost):
    (stopped, trailing, entering, ruined, late), player = await game.fans(5), await game.player()
    await stopped.open(player, stopLoss=98)
    await trailing.open(player, trailingStop=3)
    await place(entering, player, 97)
    await ruined.open(player, lots=180)
    for price in (105, 101, 90, 100):
        await game.gap(player, price)
    assert (await late.open(player, stopLoss=99, trailingStop=2))["openPrice"] == 100
    await place(late, player, 95)
    if is_redis_lost:
        await game.lose_redis()

    await catch_up(game, behind)
    assert await closes(stopped) == [("stop_loss", 90)]
    assert await closes(trailing) == [("stop_loss", 101)]
    assert [held["openPrice"] for held in (await entering.portfolio())["positions"]] == [90]
    assert await closes(ruined) == [("washout", 90)]
    assert len((await late.portfolio())["positions"]) == 1
    assert await closes(late) == []

    await game.price(player, 95)
    assert await closes(late) == [("stop_loss", 95)]
    assert (await late.orders())[0]["status"] == "filled"


async def test_however_many_prices_wait_only_drift_is_passed_over(behind, game):
    (first, fan), player = await game.fans(2), await game.player()
    await game.set(feed_stale_seconds=600)
    match_id = await game.match(player)
    await matches.start(game.redis, match_id)
    await first.open(player, stopLoss=99.995)
    await fan.open(player, stopLoss=95)
    for step in range(1, 250):
        await game.form(player, match_id, 1 - step / 10_000)
    for form in (0.9, 1):
        await game.form(player, match_id, form, "event")
    await catch_up(game, behind)
    assert await closes(fan) == [("stop_loss", 90)]


async def test_nobody_escapes_a_crossed_trigger_by_being_quick(behind, game):
    fans, player = await game.fans(3), await game.player()
    first, second = [await fan.open(player, stopLoss=98) for fan in fans[:2]]
    placed = await place(fans[2], player, 97)
    for price in (90, 100):
        await game.gap(player, price)
    attempts = [
        lambda: fans[0].close(first),
        lambda: fans[1].send("amend", positionId=second["positionId"], stopLoss=None),
        lambda: fans[2].send("cancel", orderId=placed["orderId"]),
    ]
    assert await outcomes(attempts) == ["already_closed"] * 3
    await catch_up(game, behind)
    assert [await closes(fan) for fan in fans[:2]] == [[("stop_loss", 90)]] * 2


async def test_removing_a_stop_that_the_present_price_has_crossed_comes_too_late(behind, game):
    fan, player = await game.fan(), await game.player()
    opened = await fan.open(player, stopLoss=98)
    await game.gap(player, 90)
    await fan.send("amend", positionId=opened["positionId"], stopLoss=None)
    await catch_up(game, behind)
    assert await closes(fan) == [("stop_loss", 90)]


async def test_a_washout_is_judged_on_prices_that_were_true_together(behind, game):
    (spared, ruined), one, two = await game.fans(2), await game.player(), await game.player()
    for fan, lots in ((spared, 90), (ruined, 99)):
        await fan.open(one, lots=lots)
        await fan.open(two, lots=lots)
    for player, price in ((one, 92), (two, 97.5), (one, 100), (two, 92), (two, 100)):
        await game.gap(player, price)
    await catch_up(game, behind)
    assert (await closes(spared), await closes(ruined)) == ([], [("washout", 92)] * 2)


async def test_the_whistle_stops_orders_at_once_and_pays_after_the_last_stops(behind, game):
    (fan, other), player = await game.fans(2), await game.player()
    await fan.open(player, stopLoss=98)
    match_id = await game.match(player)
    for price in (90, 120):
        await game.gap(player, price)
    assert (await matches.freeze(game.redis, match_id)).value.state == "scheduled"
    assert await outcomes([partial(other.open, player)]) == ["frozen"]
    behind.set()
    await blow_whistle(game.redis, match_id)
    await game.settled(match_id)
    assert await closes(fan) == [("stop_loss", 90)]


async def test_a_rise_lifts_any_number_of_trailing_stops_with_no_change_to_them(game):
    (buyer, *fans), player = await game.fans(101), await game.player(100, k_mod=0.001)
    await outcomes([partial(fan.open, player, trailingStop=5) for fan in fans])
    await game.price(player, 101)
    versions = partial(game.postgres.fetchval, "SELECT sum(version) FROM cfd_positions")
    before, head = await versions(), (await league.head(game.redis)).value[0]
    for _ in range(20):
        await buyer.open(player)
    assert await versions() == before + 20
    assert (await league.head(game.redis)).value[0] - head < 100

    await game.price(player, 99)
    await game.lose_redis()
    assert (await fans[0].portfolio())["positions"][0]["trailingStopPrice"] == 96.12
    await game.price(player, 96.0001)
    assert await closes(fans[0]) == []
    await game.price(player, 96)
    assert [len(await fan.closed()) for fan in fans] == [1] * 100
    assert (await instruments.read(game.redis, [player]))[0].open_lots == 2_000
