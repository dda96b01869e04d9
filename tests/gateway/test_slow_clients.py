import json

import trio

from tests.gateway.gate import both_ports, open_gate, wait_until


def clog(server_side, kilobytes=150):
    """More than the kernel will hold for a client that is not reading."""
    for number in range(kilobytes):
        server_side.send(json.dumps({"type": "filler", "number": number}).ljust(1024).encode())


async def check_until_closed(server_side):
    with trio.fail_after(60):
        while not server_side.closed:
            server_side.check()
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
        server_side = gate.socket_of(fans[0])
        clog(server_side)
        for price in range(101, 106):
            await pitch.price(player, price)
            await healthy.expect("price", price=price)
        assert not server_side.closed

        await check_until_closed(server_side)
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
        server_side = gate.socket_of(fans[0])
        clog(server_side)
        for price in range(101, 106):
            await pitch.price(player, price)
            await healthy.expect("price", price=price)

        await behind.expect("price", price=105)
        assert {each["price"] for each in await behind.so_far("price")} <= {100}
        assert [each["number"] for each in await behind.so_far("filler")] == list(range(150))
        await server_side.wait_caught_up()
        gate.check(20)
        assert not server_side.closed


@both_ports
async def test_messages_past_the_backlog_s_bound_close_the_socket(pitch, game, port):
    fan = await pitch.fan()
    async with open_gate(game, port) as gate:
        client = await gate.connect(fan)
        server_side = gate.socket_of(fan)
        clog(server_side, 512)
        assert not server_side.closed
        clog(server_side, 150)
        assert await client.closed_with() == (4001, "overflow")


@both_ports
async def test_a_client_that_never_reads_again_is_let_go(pitch, game, port):
    fan = await pitch.fan()
    async with open_gate(game, port, closing_seconds=0.05, backlog_bytes=10**7) as gate:
        await gate.connect(fan)
        server_side = gate.socket_of(fan)
        clog(server_side, 2000)
        await check_until_closed(server_side)
        await wait_until(lambda: gate.hub.connections.count == 0)
