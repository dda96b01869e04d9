import json
import socket
from pathlib import Path

import pytest
import trio
from wsproto.events import Ping, Pong, TextMessage

from ftl_actors.gateway.close_codes import Close
from ftl_actors.gateway.limits import Limits
from ftl_actors.lua import accounts
from tests.gateway.gate import Refused, both_ports, open_gate, wait_until

LIMITS = Limits()


def test_the_docs_list_every_close_code_as_it_is():
    docs = (Path(__file__).parents[2] / "docs" / "socket.md").read_text()
    for close in Close:
        reconnect = "yes" if close.reconnect else "no"
        assert f"| {close.code} | `{close.reason}` | {reconnect} | {close.meaning} |" in docs


@both_ports
async def test_a_message_one_byte_over_the_limit_closes_the_socket(pitch, game, port):
    player, fan = await pitch.player(), await pitch.fan()
    largest = json.dumps({"action": "subscribe", "instrumentId": player}).ljust(64 * 1024)
    async with open_gate(game, port) as gate:
        for too_large in (largest + " ", largest[:-1] + "é"):
            client = await gate.connect(fan)
            for _ in range(4):
                await client.send_text(largest)
                await client.expect("price")
            await client.send_text(too_large)
            assert (await client.closed_with())[0] == 1009


async def test_a_message_of_endless_empty_fragments_closes_the_socket(pitch, game):
    async with open_gate(game, message_bytes=1000) as gate:
        client = await gate.connect(await pitch.fan())
        await client.write(*[TextMessage("", message_finished=False)] * 600)
        assert await client.closed_with() == (1009, "too_large")


@both_ports
async def test_a_broken_frame_closes_the_socket_with_its_fault(pitch, game, port):
    fan = await pitch.fan()
    unmasked, not_utf8 = b"\x81\x02{}", b"\x81\x81\0\0\0\0\xff"
    async with open_gate(game, port) as gate:
        for frame, close in ((unmasked, (1002, "protocol_error")), (not_utf8, (1007, "not_utf8"))):
            client = await gate.connect(fan)
            await client.stream.send_all(frame)
            assert await client.closed_with() == close


@both_ports
async def test_a_heartbeat_comes_after_five_silent_checks_and_pings_are_answered(pitch, game, port):
    async with open_gate(game, port) as gate:
        client = await gate.connect(await pitch.fan())
        for _ in range(2):
            gate.check(4)
            assert await client.so_far("heartbeat") == []
        gate.check(5)
        assert await client.so_far("heartbeat") == [{"type": "heartbeat"}]
        await client.write(Ping(b"there?"))
        await client.expect("pong", payload=b"there?")


async def test_checks_come_by_themselves(pitch, game):
    async with open_gate(game, check_seconds=0.01, idle_checks=10**6) as gate:
        await (await gate.connect(await pitch.fan())).expect("heartbeat")


@both_ports
async def test_a_client_that_answers_no_ping_is_closed_and_one_that_does_is_kept(pitch, game, port):
    async with open_gate(game, port) as gate:
        gone, there = [await gate.connect(fan) for fan in await pitch.fans(2)]
        gate.check(LIMITS.ping_checks)
        await there.expect("ping")
        await there.write(Pong(), Ping())
        await there.expect("pong")
        gate.check(LIMITS.idle_checks - LIMITS.ping_checks)
        assert not any(server_side.closed for server_side in gate.hub.sessions)
        gate.check(1)
        assert await gone.closed_with() == (4002, "idle")
        assert await there.so_far("close") == []


async def test_one_socket_too_many_replaces_the_oldest(pitch, game):
    fan = await pitch.fan()
    async with open_gate(game) as gate:
        oldest, *rest = [await gate.connect(fan) for _ in range(LIMITS.sockets_per_user + 1)]
        assert await oldest.closed_with() == (4101, "replaced")
        for client in rest:
            assert await client.so_far("close") == []


@both_ports
async def test_suspension_closes_that_user_s_sockets_and_any_new_one(pitch, game, port):
    fan, other = await pitch.fans(2)
    async with open_gate(game, port) as gate:
        *tabs, bystander = [await gate.connect(each) for each in (fan, fan, other)]
        await accounts.update(game.redis, fan.id, suspended=True)
        for tab in tabs:
            assert await tab.closed_with() == (4100, "suspended")
        assert await (await gate.knock(fan.id)).closed_with() == (4100, "suspended")
        assert await bystander.so_far("close") == []


async def test_a_token_for_no_account_gets_no_portfolio(game):
    async with open_gate(game) as gate:
        first = await (await gate.knock("nobody")).receive()
        assert first == {"type": "close", "code": 4102, "reason": "no_account"}


@both_ports
async def test_maintenance_shuts_out_all_but_admins(pitch, game, port):
    fan, referee = await pitch.fans(2)
    async with open_gate(game, port) as gate:
        client, admin = await gate.connect(fan), await gate.connect(referee, admin=True)
        await game.config.change(flags={"maintenance_mode": True})
        assert await client.closed_with() == (4003, "maintenance")
        with pytest.raises(Refused) as refused:
            await gate.connect(fan)
        assert (refused.value.status, refused.value.error) == (503, "maintenance")
        assert await admin.so_far("close") == []
        await gate.connect(referee, admin=True)
        await game.config.change(flags={"maintenance_mode": False})
        await gate.connect(fan)


@both_ports
async def test_shutdown_tells_sockets_to_reconnect_and_writes_last_seen(pitch, game, port):
    fan = await pitch.fan()
    async with open_gate(game, port) as gate:
        client = await gate.connect(fan)
        async with trio.open_nursery() as nursery:
            nursery.start_soon(gate.hub.shut_down)
            assert await client.closed_with() == (1012, "restarting")
        assert (await accounts.read(game.redis, [fan.id])).value.accounts[0].wallet.last_seen > 0
        with pytest.raises(Refused) as refused:
            await gate.connect(fan)
        assert refused.value.status == 503


async def test_a_port_that_is_no_longer_served_is_closed_so_that_nobody_waits_on_it(game):
    with socket.create_server(("127.0.0.1", 0)) as listener:
        async with open_gate(game) as gate:
            with trio.move_on_after(0):
                await gate.hub.listen(listener)
        assert listener.fileno() == -1


@both_ports
async def test_a_bug_in_one_socket_closes_only_that_one(pitch, game, port, monkeypatch):
    async with open_gate(game, port) as gate:
        unlucky, bystander = [await gate.connect(fan) for fan in await pitch.fans(2)]
        monkeypatch.setattr(gate.hub._matches, "find", None)
        await unlucky.send("subscribe", matchId="any")
        assert await unlucky.closed_with() == (1011, "server_error")
        assert await bystander.so_far("close") == []


@both_ports
async def test_a_client_that_ignores_the_close_is_let_go(pitch, game, port):
    async with open_gate(game, port, closing_seconds=0.05) as gate:
        await gate.connect(await pitch.fan())
        await game.config.change(flags={"maintenance_mode": True})
        await wait_until(lambda: gate.hub.connections.count == 0)
