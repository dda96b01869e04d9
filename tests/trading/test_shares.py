import pytest


async def test_a_holding_carries_its_volume_weighted_average_price(pitch):
    fan, player = await pitch.fan(), await pitch.player(100, k=0)
    await fan.trade(player, "BUY", 10)
    await pitch.price(player, 130)
    await fan.trade(player, "BUY", 5)
    await fan.trade(player, "SELL", 3)
    (holding,) = (await fan.portfolio())["holdings"]
    assert (holding["shares"], holding["avgPrice"], holding["unrealizedPnl"]) == (12, 110, 240)


async def test_the_limit_price_bounds_the_average_and_not_the_last_share(pitch):
    fan, player = await pitch.fan(), await pitch.player(100, k=1)
    assert (await fan.trade(player, "BUY", 11, limitPrice=105))["avgPrice"] == 105
    assert (await pitch.view(player)).share_price == 111


async def test_totals_are_rounded_against_the_trader(pitch):
    fan, player = await pitch.fan(), await pitch.player(1.0001)
    assert (await fan.trade(player, "BUY", 1))["total"] == 1.01
    assert (await fan.trade(player, "SELL", 1))["total"] == 1


async def test_the_curve_stops_at_the_ceiling(pitch):
    await pitch.set(price_ceiling=102)
    fan, player = await pitch.fan(), await pitch.player(100, k=1)
    assert (await fan.trade(player, "BUY", 5))["total"] == 100 + 101 + 102 * 3
    assert (await fan.trade(player, "SELL", 5))["balance"] == 10_000


@pytest.mark.parametrize("pieces", [[9], [1, 3, 5]])
async def test_selling_in_pieces_earns_the_same_roi_and_counts_once(pitch, pieces):
    fan, player = await pitch.fan(), await pitch.player(100.0037, k=0)
    await fan.trade(player, "BUY", 9)
    await pitch.price(player, 110)
    for shares in pieces:
        await fan.trade(player, "SELL", shares)
    figures = await pitch.game.postgres.fetchrow("SELECT realized, exits, wins FROM wallets")
    assert tuple(figures) == (99_000 - 90_004, 1, 1)


async def test_relief_waits_until_the_shares_are_gone(pitch):
    fan, player, other = await pitch.fan(), await pitch.player(), await pitch.player(100, k=0)
    await fan.trade(other, "BUY", 10)
    await fan.open(player, lots=180)
    await pitch.price(player, 80)
    assert (await fan.portfolio())["balance"] == -9_000
    assert (await fan.trade(other, "SELL", 10))["balance"] == 0
    assert (await fan.ledger())[-1]["amount"] == 8_000
