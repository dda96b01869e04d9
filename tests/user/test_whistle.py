from ftl_actors.instrument.full_time import blow_whistle
from tests.gateway.gate import open_gate


async def test_a_socket_values_an_unpaid_position_at_the_whistles_price(pitch, game):
    await pitch.set(drain_ms=60_000)
    fan, over, playing = await pitch.fan(), await pitch.player(100), await pitch.player(100)
    await fan.open(over, lots=10)
    await fan.open(playing, lots=1)
    await pitch.price(over, 110)
    async with open_gate(game) as gate:
        client = await gate.connect(fan)
        assert client.greeting["equity"] == 10_500
        await blow_whistle(game.redis, await pitch.match(over))
        await pitch.price(over, 200)
        await pitch.price(playing, 101)
        assert (await client.expect("portfolio"))["equity"] == 10_505
