from ftl_actors.gateway import broadcast_timer
from ftl_actors.instrument import admin
from ftl_actors.lua import matches
from tests.support.sockets import both_ports
from tests.support.waiting import HeldSleeps


@both_ports
async def test_a_subscriber_gets_the_present_price_and_then_each_change(game, port):
    player, other = await game.player(142.5), await game.player(7.1234)
    idx, other_idx = (game.market.by_id[each].idx for each in (player, other))
    async with game.serving(port):
        client = await game.connect(await game.fan())
        await client.send("subscribe", idx=idx)
        await client.expect("price", idx=idx, price=142.5, state=0)
        await client.send("subscribe", instrumentId=other)
        await client.expect("price", idx=other_idx, price=7.1234, state=0)

        await game.price(player, 150)
        pushed = await client.expect("price", idx=idx, price=150)
        assert pushed["at"] == game.market.by_id[player].priced_at

        await client.send("unsubscribe", idx=idx)
        await client.so_far("price")
        await game.price(player, 160)
        await game.price(other, 8)
        await client.expect("price", idx=other_idx, price=8)
        assert [each for each in await client.so_far("price") if each["idx"] == idx] == []


async def test_a_price_carries_its_instrument_s_state(game):
    player = await game.player()
    async with game.serving():
        client = await game.connect(await game.fan())
        await client.send("subscribe", instrumentId=player)
        await client.expect("price", state=0)
        await admin.switch(game.redis, game.replica, player, frozen=True)
        await client.expect("price", state=1)
        await admin.switch(game.redis, game.replica, player, frozen=False, active=False)
        await client.expect("price", state=3)
        await admin.switch(game.redis, game.replica, player, active=True)
        await client.expect("price", state=0)

        await game.set(feed_stale_seconds=1)
        await matches.start(game.redis, await game.match(player))
        await client.expect("price", state=2)


async def test_an_order_s_impact_is_in_the_price(game):
    player, fan = await game.player(100, k_mod=0.01), await game.fan()
    async with game.serving():
        client = await game.connect(fan)
        await client.send("subscribe", instrumentId=player)
        await fan.open(player, lots=10)
        await client.expect("price", price=100.1)


async def test_prices_are_spaced_by_price_push_ms_and_the_latest_arrives(game, monkeypatch):
    player = await game.player(100)
    await game.set(price_push_ms=400)
    rests = HeldSleeps(monkeypatch, broadcast_timer)
    async with game.serving():
        client = await game.connect(await game.fan())
        await client.send("subscribe", instrumentId=player)
        await client.expect("price")
        for price in range(101, 121):
            await game.price(player, price)
        assert (rests.asked, await client.so_far("price")) == ([0.4], [])
        rests.release()
        assert (await client.expect("price"))["price"] == 120


async def test_a_subscription_past_the_limit_is_refused_and_the_rest_are_kept(game):
    players = [await game.player() for _ in range(3)]
    match_id = await game.match(*players[:2])
    async with game.serving(subscriptions=2):
        client = await game.connect(await game.fan())
        for player in (players[0], players[1], players[1]):
            await client.send("subscribe", instrumentId=player)
        assert await client.so_far("error") == []
        for topic in ({"instrumentId": players[2]}, {"matchId": match_id}):
            await client.send("subscribe", **topic)
            await client.expect("error", error="limit_reached", limit=2)
        await game.price(players[0], 120)
        await client.expect("price", price=120)


async def test_a_subscription_to_nothing_is_not_found(game):
    async with game.serving():
        client = await game.connect(await game.fan())
        for topic in ({"idx": 999}, {"instrumentId": "nobody"}, {"matchId": "never"}):
            await client.send("subscribe", **topic)
            await client.expect("error", error="not_found")
