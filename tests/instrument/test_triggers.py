"""Stops, entry orders, warnings and washouts."""

import pytest

from ftl_actors.instrument import admin
from tests.support.fan import outcomes
from tests.support.scripts import batches_of, rewrite
from tests.support.waiting import until


def closes(positions):
    return [(held["closedBy"], held["closePrice"]) for held in positions]


@pytest.mark.parametrize(
    ("direction", "stops", "path", "expected"),
    [
        ("long", {"stopLoss": 98}, [98.0001, 98], ("stop_loss", 98)),
        ("short", {"stopLoss": 102}, [101.9999, 102], ("stop_loss", 102)),
        ("long", {"takeProfit": 105}, [104.9999, 107], ("take_profit", 107)),
        ("short", {"takeProfit": 95}, [95.0001, 93], ("take_profit", 93)),
        ("long", {"trailingStop": 3}, [110, 108, 109, 107.0001, 107], ("stop_loss", 107)),
        ("short", {"trailingStop": 3}, [90, 92, 91, 92.9999, 93], ("stop_loss", 93)),
        ("long", {"trailingStop": 5, "stopLoss": 99}, [101, 99], ("stop_loss", 99)),
        ("long", {"trailingStop": 5, "stopLoss": 99}, [110, 105], ("stop_loss", 105)),
    ],
)
async def test_a_stop_fires_at_the_first_price_to_reach_it(game, direction, stops, path, expected):
    await game.set(min_hold_seconds=180)
    fan, player = await game.fan(), await game.player(100)
    await fan.open(player, direction, **stops)
    for price in path:
        assert await fan.closed() == []
        await game.price(player, price)
    assert closes(await fan.closed()) == [expected]
    events = await game.postgres.fetch("SELECT reason, price FROM margin_events")
    assert [(reason, price / 10_000) for reason, price in events] == [expected]


async def test_stops_can_be_changed_and_removed(game):
    fan, player = await game.fan(), await game.player(100)
    held = {"positionId": (await fan.open(player, stopLoss=98, takeProfit=102))["positionId"]}
    changed = await fan.send("amend", **held, stopLoss=None)
    assert (changed["stopLoss"], changed["takeProfit"]) == (None, 102)
    await game.price(player, 90)
    await fan.send("amend", **held, takeProfit=110, trailingStop=20)
    await game.price(player, 105)
    await game.price(player, 95)
    assert (await fan.send("amend", **held, trailingStop=20))["trailingStopPrice"] == 85
    await game.price(player, 85)
    assert closes(await fan.closed()) == [("stop_loss", 85)]


async def test_stops_stay_on_the_rest_after_a_partial_close(game):
    fan, player = await game.fan(), await game.player(100)
    opened = await fan.open(player, lots=10, stopLoss=98)
    await game.price(player, 104)
    assert (await fan.close(opened, lotSize=4))["remainingLots"] == 6
    assert (await fan.portfolio())["usedMargin"] == 300
    await game.price(player, 98)
    (closed,) = await fan.closed()
    assert (closed["lotSize"], closed["realizedPnl"]) == (10, 80 - 60)


async def test_one_ticks_stops_go_oldest_first_each_after_the_last_ones_impact(game, monkeypatch):
    """Enough of them to take several scripts, with levels in the opposite order to their ages."""
    rewrite(monkeypatch, batches_of(40))
    fans, player = await game.fans(100), await game.player(100, k_mod=0.01)
    for place, fan in enumerate(fans):
        await fan.open(player, stopLoss=92 + place / 100)
    await outcomes([lambda: game.price(player, 90), lambda: game.price(player, 90)])
    prices = [(await fan.closed())[0]["closePrice"] for fan in fans]
    assert prices == [round(90 + others / 100, 2) for others in reversed(range(100))]


async def test_anothers_order_can_push_the_price_through_a_stop(game):
    (fan, other), player = await game.fans(2), await game.player(100, k_mod=0.01)
    await fan.open(player, stopLoss=99.5)
    await other.open(player, "short", 100)
    assert closes(await until(fan.closed)) == [("stop_loss", 99)]


async def test_a_close_that_races_a_stop_closes_once(game):
    fans, player = await game.fans(60), await game.player(100)
    opened = [await fan.open(player, stopLoss=98) for fan in fans]
    await game.gap(player, 95)
    replies = await outcomes(
        [lambda f=f, o=o: f.close(o) for f, o in zip(fans, opened, strict=True)]
    )
    for fan, reply in zip(fans, replies, strict=True):
        assert (await fan.portfolio())["balance"] == 9_975
        assert closes(await fan.closed()) == [
            ("stop_loss" if reply == "already_closed" else "user", 95)
        ]


async def place(fan, player, kind, direction, trigger, lots=1, **more):
    order = {"type": kind, "direction": direction, "triggerPrice": trigger, "lotSize": lots}
    return await fan.send("place", instrumentId=player, **order, **more)


@pytest.mark.parametrize(
    ("kind", "direction", "trigger", "path"),
    [
        ("limit", "long", 95, [110, 95.0001, 94]),
        ("limit", "short", 105, [90, 104.9999, 106]),
        ("stop", "long", 105, [90, 104.9999, 106]),
        ("stop", "short", 95, [110, 95.0001, 95]),
    ],
)
async def test_an_entry_order_opens_when_its_trigger_is_reached(
    game, kind, direction, trigger, path
):
    fan, player = await game.fan(), await game.player(100)
    await place(fan, player, kind, direction, trigger, trailingStop=7)
    for price in path:
        assert (await fan.portfolio())["positions"] == []
        await game.price(player, price)
    (held,), (order,) = (await fan.portfolio())["positions"], await fan.orders()
    assert (held["direction"], held["openPrice"], held["trailingStop"]) == (direction, path[-1], 7)
    assert (order["status"], order["positionId"]) == ("filled", held["positionId"])


async def test_an_entry_order_short_of_margin_is_rejected_and_a_cancelled_one_never_fills(game):
    fan, player = await game.fan(), await game.player(100)
    await place(fan, player, "limit", "long", 95, lots=500)
    await fan.send("cancel", orderId=(await place(fan, player, "limit", "long", 95))["orderId"])
    await game.price(player, 95)
    assert [(order["status"], order["reason"]) for order in await fan.orders()] == [
        ("rejected", "insufficient_free_margin"),
        ("cancelled", "user"),
    ]
    assert (await fan.portfolio())["positions"] == []


async def test_a_freeze_holds_entry_orders_back_but_not_stops(game):
    fan, player = await game.fan(), await game.player(100)
    await fan.open(player, stopLoss=98)
    await place(fan, player, "limit", "long", 95)
    await admin.switch(game.redis, game.replica, player, frozen=True)
    await game.price(player, 94)
    assert closes(await fan.closed()) == [("stop_loss", 94)]
    assert (await fan.orders())[0]["status"] == "waiting"
    await admin.switch(game.redis, game.replica, player, frozen=False)

    async def is_filled():
        return (await fan.orders())[0]["status"] == "filled"

    await until(is_filled)


async def test_a_warning_comes_once_for_each_fall(game):
    fan, player = await game.fan(), await game.player(100)
    await fan.open(player, lots=180)
    counts = []
    for price in (98.9, 98.8, 96, 98.8, 98.9, 97):
        await game.price(player, price)
        counts.append(sum(entry["type"] == "margin_warning" for entry in await fan.ledger()))
    assert counts == [0, 1, 1, 1, 1, 2]


async def test_a_washout_takes_the_largest_loser_and_stops_when_it_can(game):
    fan, first, second = await game.fan(), await game.player(100), await game.player(100)
    await fan.open(first, lots=90)
    loser = await fan.open(second, "short", 90)
    await game.price(second, 110)
    await game.price(first, 97.8)
    assert await fan.closed() == []
    await game.price(first, 97.7)
    (closed,) = await fan.closed()
    assert (closed["positionId"], closed["closePrice"]) == (loser["positionId"], 110)


async def test_a_gap_through_both_is_a_stop_and_not_a_washout(game):
    fan, player = await game.fan(), await game.player(100)
    for _ in range(2):
        await fan.open(player, lots=90, stopLoss=99)
    await game.price(player, 90)
    assert closes(await fan.closed()) == [("stop_loss", 90)] * 2


async def test_a_new_washout_level_applies_to_positions_that_are_open_already(game):
    fan, player = await game.fan(), await game.player(100)
    await fan.open(player, lots=180)
    await game.price(player, 94.5)
    await game.price(player, 96)
    await game.set(washout_level=0.8)
    assert closes(await until(fan.closed)) == [("washout", 96)]


async def test_an_entry_order_that_is_reached_already_fills_at_once(game):
    fan, player = await game.fan(), await game.player(100)
    await place(fan, player, "limit", "long", 101)
    sql = "SELECT open_price FROM cfd_positions"
    assert await until(lambda: game.postgres.fetchval(sql)) == 1_000_000
