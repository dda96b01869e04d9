import json

import trio

from tests.support.sockets import both_ports
from tests.support.waiting import wait_until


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
async def test_a_client_that_stops_reading_delays_no_other_and_is_closed(game, port):
    player, fans = await game.player(100), await game.fans(2)
    await game.set(price_push_ms=10)
    async with game.serving(port):
        stuck, healthy = [await game.connect(fan) for fan in fans]
        for client in (stuck, healthy):
            await client.send("subscribe", instrumentId=player)
            await client.expect("price")
        server_side = game.socket_of(fans[0])
        clog(server_side)
        for price in range(101, 106):
            await game.price(player, price)
            await healthy.expect("price", price=price)
        assert not server_side.closed

        await check_until_closed(server_side)
        assert await stuck.closed_with() == (4000, "too_slow")
        await game.price(player, 200)
        await healthy.expect("price", price=200)


@both_ports
async def test_a_client_that_catches_up_gets_every_message_and_the_latest_price(game, port):
    player, fans = await game.player(100), await game.fans(2)
    await game.set(price_push_ms=10)
    async with game.serving(port):
        behind, healthy = [await game.connect(fan) for fan in fans]
        for client in (behind, healthy):
            await client.send("subscribe", instrumentId=player)
            await client.so_far("price")
        server_side = game.socket_of(fans[0])
        clog(server_side)
        for price in range(101, 106):
            await game.price(player, price)
            await healthy.expect("price", price=price)

        await behind.expect("price", price=105)
        assert {each["price"] for each in await behind.so_far("price")} <= {100}
        assert [each["number"] for each in await behind.so_far("filler")] == list(range(150))
        await server_side.wait_caught_up()
        game.check(20)
        assert not server_side.closed


@both_ports
async def test_messages_past_the_backlog_s_bound_close_the_socket(game, port):
    fan = await game.fan()
    async with game.serving(port):
        client = await game.connect(fan)
        server_side = game.socket_of(fan)
        clog(server_side, 512)
        assert not server_side.closed
        clog(server_side, 150)
        assert await client.closed_with() == (4001, "overflow")


@both_ports
async def test_a_client_that_never_reads_again_is_let_go(game, port):
    fan = await game.fan()
    async with game.serving(port, closing_seconds=0.05, backlog_bytes=10**7):
        await game.connect(fan)
        server_side = game.socket_of(fan)
        clog(server_side, 2000)
        await check_until_closed(server_side)
        await wait_until(lambda: game.hub.connections.count == 0)
