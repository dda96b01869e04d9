import json

import trio

from tests.gateway.gate import both_ports, open_gate, wait_until


def clog(outlet, kilobytes=150):
    """More than the kernel will hold for a client that is not reading."""
    for number in range(kilobytes):
        outlet.send(json.dumps({"type": "filler", "number": number}).ljust(1024).encode())


async def sweep_until_closed(outlet):
    with trio.fail_after(60):
        while not outlet.closed:
            outlet.sweep()
            await trio.sleep(0.01)


@both_ports
async def test_a_client_that_stops_reading_delays_no_other_and_is_closed(pitch, game, port):
    player, fans = await pitch.player(100), await pitch.fans(2)
    await pitch.set(price_push_ms=10)
    async with open_gate(game, port) as gate:
        stuck, healthy = [await gate.connect(fan) for fan in fans]
        for client in (stuck, healthy):
            await client.send("subscribe", instrumentId=player)
            await client.expect("price")
        outlet = gate.outlet_of(fans[0])
        clog(outlet)
        for price in range(101, 106):
            await pitch.price(player, price)
            await healthy.expect("price", price=price)
        assert not outlet.closed

        await sweep_until_closed(outlet)
        assert await stuck.closed_with() == (4000, "too_slow")
        await pitch.price(player, 200)
        await healthy.expect("price", price=200)


@both_ports
async def test_a_client_that_catches_up_gets_every_message_and_the_latest_price(pitch, game, port):
    player, fans = await pitch.player(100), await pitch.fans(2)
    await pitch.set(price_push_ms=10)
    async with open_gate(game, port) as gate:
        behind, healthy = [await gate.connect(fan) for fan in fans]
        for client in (behind, healthy):
            await client.send("subscribe", instrumentId=player)
            await client.so_far("price")
        outlet = gate.outlet_of(fans[0])
        clog(outlet)
        for price in range(101, 106):
            await pitch.price(player, price)
            await healthy.expect("price", price=price)

        await behind.expect("price", price=105)
        assert {each["price"] for each in await behind.so_far("price")} <= {100}
        assert [each["number"] for each in await behind.so_far("filler")] == list(range(150))
        await outlet.wait_caught_up()
        gate.sweep(20)
        assert not outlet.closed


@both_ports
async def test_messages_past_the_backlog_s_bound_close_the_socket(pitch, game, port):
    fan = await pitch.fan()
    async with open_gate(game, port) as gate:
        client = await gate.connect(fan)
        outlet = gate.outlet_of(fan)
        clog(outlet, 512)
        assert not outlet.closed
        clog(outlet, 150)
        assert await client.closed_with() == (4001, "overflow")


@both_ports
async def test_a_client_that_never_reads_again_is_let_go(pitch, game, port):
    fan = await pitch.fan()
    async with open_gate(game, port, closing_seconds=0.05, backlog_bytes=10**7) as gate:
        await gate.connect(fan)
        outlet = gate.outlet_of(fan)
        clog(outlet, 2000)
        await sweep_until_closed(outlet)
        await wait_until(lambda: gate.hub.connections.count == 0)
