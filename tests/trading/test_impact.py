"""Two accounts cannot make money by moving a price between them."""

from tests.game_fixtures import outcomes


async def test_lots_may_not_push_a_shared_price_past_its_floor(pitch):
    (first, second), player = await pitch.fans(2), await pitch.player(1, k_mod=0.0001)
    await first.open(player, lots=100)
    assert await outcomes([lambda: second.open(player, "short", 100)]) == ["limit_reached"]
    assert (await second.open(player, lots=50))["openPrice"] == 1.01


async def test_a_steep_price_takes_only_lots_that_cannot_overdraw_anyone(pitch):
    (first, second), player = await pitch.fans(2), await pitch.player(100, k_mod=0.2)
    pushed = await first.open(player, lots=200)
    assert await outcomes([lambda: second.open(player, lots=47.62)]) == ["limit_reached"]
    assert (await second.open(player, lots=47.61))["openPrice"] == 140
    await first.close(pushed)
    assert [(await fan.portfolio())["equity"] for fan in (first, second)] == [19_522, 478]
