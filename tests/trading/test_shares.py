import pytest

from ftl_actors.lua import instruments
from ftl_actors.lua.instruments import Listing
from ftl_actors.rules.units import K_SCALE, to_pips


async def test_a_holding_carries_its_volume_weighted_average_price(game):
    fan, player = await game.fan(), await game.player(100, k=0)
    await fan.trade(player, "BUY", 10)
    await game.price(player, 130)
    await fan.trade(player, "BUY", 5)
    await fan.trade(player, "SELL", 3)
    (holding,) = (await fan.portfolio())["holdings"]
    assert (holding["shares"], holding["avgPrice"], holding["unrealizedPnl"]) == (12, 110, 240)


async def test_the_limit_price_bounds_the_average_and_not_the_last_share(game):
    fan, player = await game.fan(), await game.player(100, k=1)
    assert (await fan.trade(player, "BUY", 11, limitPrice=105))["avgPrice"] == 105
    assert (await game.view(player)).share_price == 111


async def test_totals_are_rounded_against_the_trader(game):
    fan, player = await game.fan(), await game.player(1.0001)
    assert (await fan.trade(player, "BUY", 1))["total"] == 1.01
    assert (await fan.trade(player, "SELL", 1))["total"] == 1


async def test_the_curve_stops_at_the_ceiling(game):
    await game.set(price_ceiling=102)
    fan, player = await game.fan(), await game.player(100, k=1)
    assert (await fan.trade(player, "BUY", 5))["total"] == 100 + 101 + 102 * 3
    assert (await fan.trade(player, "SELL", 5))["balance"] == 10_000


@pytest.mark.parametrize("pieces", [[9], [1, 3, 5]])
async def test_selling_in_pieces_earns_the_same_roi_and_counts_once(game, pieces):
    fan, player = await game.fan(), await game.player(100.0037, k=0)
    await fan.trade(player, "BUY", 9)
    await game.price(player, 110)
    for shares in pieces:
        await fan.trade(player, "SELL", shares)
    figures = await game.postgres.fetchrow("SELECT realized, exits, wins FROM wallets")
    assert tuple(figures) == (99_000 - 90_004, 1, 1)


@pytest.mark.parametrize("price", [1, 3.2, 10, 55, 100, 400, 4_000])
async def test_the_default_curve_passes_little_from_one_wallet_to_another(game, price):
    await game.set(crowd_impact=True)
    fans, player = await game.fans(2), await game.player(price)
    sizes = [min(left, 1_000) for left in range(int(9_900 / price), 0, -1_000)]
    for side in ("BUY", "SELL"):
        for fan in fans:
            for shares in sizes:
                await fan.trade(player, side, shares)
    assert 10_000 - 0.1 <= (await fans[0].portfolio())["balance"] <= 10_010


@pytest.mark.parametrize(
    ("k", "price", "flattened"), [(None, 10, 0.00001), (None, 300, 0.001), (0.01, 10, 0.01)]
)
async def test_a_default_curve_flattens_as_the_player_gets_cheaper(game, k, price, flattened):
    await game.set(crowd_impact=True)
    played, relisted = await game.player(100, k=k), await game.player(100, k=k)
    await game.price(played, price)
    await game.full_time(played)
    listing = Listing(id=relisted, name="Ada", team="Reds", role="FWD", base_price=to_pips(price))
    await instruments.list_players(game.redis, [listing], update=True)
    await game.committed()
    stored = await game.postgres.fetch("SELECT k FROM instruments")
    assert [row["k"] / K_SCALE for row in stored] == [flattened] * 2


async def test_no_debt_is_left_beyond_what_the_shares_are_worth(game):
    fan, player = await game.fan(), await game.player(100)
    await fan.trade(player, "BUY", 1)
    await fan.open(player, "short", lots=190)
    await game.price(player, 115)
    assert (await fan.portfolio())["balance"] == -115
    await game.price(player, 105)
    entry = {"instrumentId": player, "direction": "long", "lotSize": 1}
    await fan.send("place", **entry, type="stop", triggerPrice=200)
    assert (await fan.portfolio())["balance"] == -115
    assert (await fan.trade(player, "SELL", 1))["balance"] == 0
    reliefs = [e["amount"] for e in await fan.ledger() if e["type"] == "negative_balance_relief"]
    assert reliefs == [4_235, 10]
