from ftl_actors.instrument.full_time import blow_whistle


async def test_a_socket_values_an_unpaid_position_at_the_whistles_price(game):
    await game.set(drain_ms=60_000)
    fan, over, playing = await game.fan(), await game.player(100), await game.player(100)
    await fan.open(over, lots=10)
    await fan.open(playing, lots=1)
    await game.price(over, 110)
    async with game.serving():
        client = await game.connect(fan)
        assert client.greeting["equity"] == 10_500
        await blow_whistle(game.redis, await game.match(over))
        await game.price(over, 200)
        await game.price(playing, 101)
        assert (await client.expect("portfolio"))["equity"] == 10_505
