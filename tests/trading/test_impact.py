"""Two accounts cannot make money by moving a price between them."""

import pytest

from tests.support.fan import outcomes


async def test_lots_may_not_push_a_shared_price_past_its_floor(game):
    (first, second), player = await game.fans(2), await game.player(1.005, k_mod=0.0001)
    await first.open(player, lots=100)
    assert await outcomes([lambda: second.open(player, "short", 100)]) == ["limit_reached"]
    assert (await second.open(player, lots=50))["openPrice"] == 1.015


@pytest.mark.parametrize(
    ("bound", "first", "second", "lots", "k_mod", "price"),
    [(1, "short", "long", 100, 0.0001, 1.01), (10_000, "long", "short", 1, 1, 9_999)],
)
async def test_lots_at_a_bound_shut_nobody_out(game, bound, first, second, lots, k_mod, price):
    fans, player = await game.fans(4), await game.player(bound, k_mod)
    opened = []
    for fan, direction in zip(fans, (first, second, second, first), strict=True):
        previewed = await fan.preview(player, direction, lots)
        opened.append(await fan.open(player, direction, lots))
        assert previewed["price"] == opened[-1]["openPrice"]
    assert [one["openPrice"] for one in opened] == [bound, bound, price, bound]
    closed = [await fans[place].close(opened[place]) for place in (0, 3, 1, 2)]
    assert sum(one["realizedPnl"] for one in closed) <= 0


async def test_a_steep_price_takes_only_lots_that_cannot_overdraw_anyone(game):
    (first, second), player = await game.fans(2), await game.player(100, k_mod=0.2)
    pushed = await first.open(player, lots=200)
    assert await outcomes([lambda: second.open(player, lots=47.62)]) == ["limit_reached"]
    assert (await second.open(player, lots=47.61))["openPrice"] == 140
    await first.close(pushed)
    assert [(await fan.portfolio())["equity"] for fan in (first, second)] == [19_522, 478]
