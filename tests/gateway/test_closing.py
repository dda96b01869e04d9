import json
import socket
from pathlib import Path

import pytest
import trio
from wsproto.events import Ping, Pong, TextMessage

from ftl_actors.gateway.close_codes import Close
from ftl_actors.gateway.limits import Limits
from ftl_actors.lua import accounts
from tests.support.sockets import Refused, both_ports
from tests.support.waiting import wait_until

LIMITS = Limits()


def test_the_docs_list_every_close_code_as_it_is():
    docs = (Path(__file__).parents[2] / "docs" / "socket.md").read_text()
    for close in Close:
        reconnect = "yes" if close.reconnect else "no"
        assert f"| {close.code} | `{close.reason}` | {reconnect} | {close.meaning} |" in docs


@both_ports
async def test_a_message_one_byte_over_the_limit_closes_the_socket(game, port):
    player, fan = await game.player(), await game.fan()
    largest = json.dumps({"action": "subscribe", "instrumentId": player}).ljust(64 * 1024)
    async with game.serving(port):
        for too_large in (largest + " ", largest[:-1] + "é"):
            client = await game.connect(fan)
            for _ in range(4):
                await client.send_text(largest)
                await client.expect("price")
            await client.send_text(too_large)
            assert (await client.closed_with())[0] == 1009


async def test_a_message_of_endless_empty_fragments_closes_the_socket(game):
    async with game.serving(message_bytes=1000):
        client = await game.connect(await game.fan())
        await client.write(*[TextMessage("", message_finished=False)] * 600)
        assert await client.closed_with() == (1009, "too_large")


@both_ports
async def test_a_broken_frame_closes_the_socket_with_its_fault(game, port):
    fan = await game.fan()
    unmasked, not_utf8 = b"\x81\x02{}", b"\x81\x81\0\0\0\0\xff"
    async with game.serving(port):
        for frame, close in ((unmasked, (1002, "protocol_error")), (not_utf8, (1007, "not_utf8"))):
            client = await game.connect(fan)
            await client.stream.send_all(frame)
            assert await client.closed_with() == close


@both_ports
async def test_a_heartbeat_comes_after_five_silent_checks_and_pings_are_answered(game, port):
    async with game.serving(port):
        client = await game.connect(await game.fan())
        for _ in range(2):
            game.check(4)
            assert await client.so_far("heartbeat") == []
        game.check(5)
        assert await client.so_far("heartbeat") == [{"type": "heartbeat"}]
        await client.write(Ping(b"there?"))
        await client.expect("pong", payload=b"there?")


async def test_checks_come_by_themselves(game):
    async with game.serving(check_seconds=0.01, idle_checks=10**6):
        await (await game.connect(await game.fan())).expect("heartbeat")


@both_ports
async def test_a_client_that_answers_no_ping_is_closed_and_one_that_does_is_kept(game, port):
    async with game.serving(port):
        gone, there = [await game.connect(fan) for fan in await game.fans(2)]
        game.check(LIMITS.ping_checks)
        await there.expect("ping")
        await there.write(Pong(), Ping())
        await there.expect("pong")
        game.check(LIMITS.idle_checks - LIMITS.ping_checks)
        assert not any(server_side.closed for server_side in game.hub.sessions)
        game.check(1)
        assert await gone.closed_with() == (4002, "idle")
        assert await there.so_far("close") == []


async def test_one_socket_too_many_replaces_the_oldest(game):
    fan = await game.fan()
    async with game.serving():
        oldest, *rest = [await game.connect(fan) for _ in range(LIMITS.sockets_per_user + 1)]
        assert await oldest.closed_with() == (4101, "replaced")
        for client in rest:
            assert await client.so_far("close") == []


@both_ports
async def test_suspension_closes_that_user_s_sockets_and_any_new_one(game, port):
    fan, other = await game.fans(2)
    async with game.serving(port):
        *tabs, bystander = [await game.connect(each) for each in (fan, fan, other)]
        await accounts.update(game.redis, fan.id, suspended=True)
        for tab in tabs:
            assert await tab.closed_with() == (4100, "suspended")
        assert await (await game.knock(fan.id)).closed_with() == (4100, "suspended")
        assert await bystander.so_far("close") == []


async def test_a_token_for_no_account_gets_no_portfolio(game):
    async with game.serving():
        first = await (await game.knock("nobody")).receive()
        assert first == {"type": "close", "code": 4102, "reason": "no_account"}


@both_ports
async def test_maintenance_shuts_out_all_but_admins(game, port):
    fan, referee = await game.fans(2)
    async with game.serving(port):
        client, admin = await game.connect(fan), await game.connect(referee, admin=True)
        await game.config.change(flags={"maintenance_mode": True})
        assert await client.closed_with() == (4003, "maintenance")
        with pytest.raises(Refused) as refused:
            await game.connect(fan)
        assert (refused.value.status, refused.value.error) == (503, "maintenance")
        assert await admin.so_far("close") == []
        await game.connect(referee, admin=True)
        await game.config.change(flags={"maintenance_mode": False})
        await game.connect(fan)


@both_ports
async def test_shutdown_tells_sockets_to_reconnect_and_writes_last_seen(game, port):
    fan = await game.fan()
    async with game.serving(port):
        client = await game.connect(fan)
        async with trio.open_nursery() as nursery:
            nursery.start_soon(game.hub.shut_down)
            assert await client.closed_with() == (1012, "restarting")
        assert (await accounts.read(game.redis, [fan.id])).value.accounts[0].wallet.last_seen > 0
        with pytest.raises(Refused) as refused:
            await game.connect(fan)
        assert refused.value.status == 503


async def test_a_port_that_is_no_longer_served_is_closed_so_that_nobody_waits_on_it(game):
    with socket.create_server(("127.0.0.1", 0)) as listener:
        async with game.serving():
            with trio.move_on_after(0):
                await game.hub.listen(listener)
        assert listener.fileno() == -1


@both_ports
async def test_a_bug_in_one_socket_closes_only_that_one(game, port, monkeypatch):
    async with game.serving(port):
        unlucky, bystander = [await game.connect(fan) for fan in await game.fans(2)]
        monkeypatch.setattr(game.hub._matches, "find", None)
        await unlucky.send("subscribe", matchId="any")
        assert await unlucky.closed_with() == (1011, "server_error")
        assert await bystander.so_far("close") == []


@both_ports
async def test_a_client_that_ignores_the_close_is_let_go(game, port):
    async with game.serving(port, closing_seconds=0.05):
        await game.connect(await game.fan())
        await game.config.change(flags={"maintenance_mode": True})
        await wait_until(lambda: game.hub.connections.count == 0)
