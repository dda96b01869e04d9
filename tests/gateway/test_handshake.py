import time

import pytest
import trio
from h2.connection import H2Connection
from h2.events import DataReceived
from wsproto import events

from ftl_actors.auth.tokens import Identity, Tokens
from tests.gateway.gate import (
    Socket,
    both_ports,
    open_gate,
    read_to_the_end,
    refusal,
    signing_key,
    wait_until,
)


@both_ports
async def test_only_a_fresh_socket_token_of_this_league_gets_an_upgrade(pitch, game, port):
    fan = Identity((await pitch.fan()).id)
    earlier = Tokens(signing_key(), game.settings.league, clock=lambda: time.time() - 61)
    async with open_gate(game, port) as gate:
        good = gate.tokens.issue_socket(fan)
        for query in (
            "",
            "?token=",
            "?token=nonsense%FF",
            f"?token={good[:-8]}",
            f"?token={gate.tokens.issue_access(fan)}",
            f"?token={earlier.issue_socket(fan)}",
            f"?token={Tokens(signing_key(), 'other').issue_socket(fan)}",
        ):
            assert await refusal(gate.request(f"/ws/prices{query}")) == (401, "unauthorized")
        assert await refusal(gate.request(f"/ws/other?token={good}")) == (404, "not_found")
        client = await gate.request(f"/ws/prices?token={good}")
        assert (await client.receive())["type"] == "portfolio"
        assert client.extensions == []


@both_ports
async def test_a_page_from_another_host_is_refused(pitch, game, port):
    fan = await pitch.fan()
    async with open_gate(game, port) as gate:
        for origin in (b"https://elsewhere.example", b"null", b"http://127.0.0.1.example", b"\xff"):
            attempt = gate.knock(fan.id, headers=[(b"origin", origin)])
            assert await refusal(attempt) == (403, "forbidden")
        await gate.connect(fan, headers=[(b"origin", b"http://127.0.0.1:8080")])


async def test_what_is_not_a_handshake_harms_no_other_socket(pitch, game):
    async with open_gate(game) as gate:
        client = await gate.connect(await pitch.fan())
        for request, answer in (
            (b"GET / HTTP/1.1\r\nHost: a\r\n\r\n", b"HTTP/1.1 400"),
            (b"\x16\x03\x01\x02\x00\r\n\r\n", b"HTTP/1.1 400"),
            (b"GET / HTTP/1.1\r\nHost: \xff\r\n\r\n", b"HTTP/1.1 400"),
        ):
            stream = await gate.dial()
            await stream.send_all(request)
            assert (await read_to_the_end(stream))[:12] == answer
        assert await client.so_far("close") == []


@both_ports
async def test_a_handshake_that_never_ends_is_dropped(game, port):
    async with open_gate(game, port, handshake_seconds=0.05) as gate:
        stream = await gate.dial()
        await stream.send_all(b"GET /ws/prices HTTP/1.1\r\nUpgrade: websocket\r\n")
        assert await read_to_the_end(stream) == b""


async def test_a_handshake_over_the_size_limit_is_dropped_without_waiting(pitch, game):
    fan = await pitch.fan()
    async with open_gate(game, handshake_seconds=3600) as gate:
        await gate.connect(fan, headers=[(b"cookie", b"a" * 15_000)])
        stream = await gate.dial()
        await stream.send_all(b"GET / HTTP/1.1\r\ncookie: ".ljust(16 * 1024 + 1, b"a"))
        assert await read_to_the_end(stream) == b""


async def test_a_full_gateway_turns_a_connection_away_until_there_is_room(pitch, game):
    fan = await pitch.fan()
    async with open_gate(game, connections=1) as gate:
        first = await gate.connect(fan)
        assert (await read_to_the_end(await gate.dial())).startswith(b"HTTP/1.1 503")
        await first.stream.aclose()
        await wait_until(lambda: gate.hub.connections.count == 0)
        await gate.connect(fan)


async def test_sockets_on_the_api_s_port_have_the_gateway_s_limit(pitch, game):
    fan = await pitch.fan()
    async with open_gate(game, "api", connections=1) as gate:
        await gate.connect(fan)
        assert await refusal(gate.knock(fan.id)) == (503, "unavailable")


@both_ports
async def test_a_handshake_may_come_in_pieces(pitch, game, port):
    fan = Identity((await pitch.fan()).id)
    async with open_gate(game, port) as gate:
        target = f"/ws/prices?token={gate.tokens.issue_socket(fan)}"
        for cut in (2, 30, -3, -1):
            client = Socket(await gate.dial())
            request = client.protocol.send(events.Request("127.0.0.1", target))
            await client.stream.send_all(request[:cut])
            await trio.sleep(0.02)
            await client.stream.send_all(request[cut:])
            await client.read_answer()
            await client.expect("portfolio")


@both_ports
async def test_a_message_sent_with_the_handshake_is_not_lost(pitch, game, port):
    fan = Identity((await pitch.fan()).id)
    async with open_gate(game, port) as gate:
        client = Socket(await gate.dial())
        target = f"/ws/prices?token={gate.tokens.issue_socket(fan)}"
        request = client.protocol.send(events.Request("127.0.0.1", target))
        await client.stream.send_all(request + b"\x81\x82\0\0\0\0{}")
        await client.read_answer()
        await client.expect("error", field="action")


async def test_a_proxy_may_reuse_an_http_connection_for_a_socket(pitch, game):
    player, fan = await pitch.player(100), await pitch.fan()
    async with open_gate(game, "api") as gate:
        token = gate.tokens.issue_socket(Identity(fan.id))
        handshake_as_body = b"GET /ws/prices HTTP/1.1\r\nHost: a\r\nUpgrade: websocket\r\n\r\n"

        async def reused(target):
            stream, reply = await gate.dial(), b""
            head = b"POST /api/auth/logout HTTP/1.1\r\nHost: a\r\nContent-Length: %d\r\n\r\n"
            await stream.send_all(head % len(handshake_as_body))
            await trio.sleep(0.02)
            await stream.send_all(handshake_as_body)
            with trio.fail_after(60):
                while not reply.endswith(b"}"):
                    reply += await stream.receive_some() or pytest.fail(f"hung up: {reply}")
            assert b"invalid_request" in reply
            client = Socket(stream)
            await client.upgrade(target, [])
            return client

        assert await refusal(reused("/ws/prices?token=wrong")) == (401, "unauthorized")
        client = await reused(f"/ws/prices?token={token}")
        await client.send("subscribe", instrumentId=player)
        await pitch.price(player, 101)
        await client.expect("price", price=101)
        assert len(gate.hub.sessions) == 1


async def test_a_socket_over_http2_is_refused_with_its_cause(game):
    async with open_gate(game, "api") as gate:
        stream, http2 = await gate.dial(), H2Connection()
        http2.initiate_connection()
        request = {":method": "CONNECT", ":protocol": "websocket", ":scheme": "http"}
        request |= {":path": "/ws/prices", ":authority": "a", "sec-websocket-version": "13"}
        http2.send_headers(1, list(request.items()))
        await stream.send_all(http2.data_to_send())
        bodies = []
        with trio.fail_after(60):
            while not bodies:
                received = http2.receive_data(await stream.receive_some() or pytest.fail("hung up"))
                bodies = [event.data for event in received if isinstance(event, DataReceived)]
        assert b"HTTP/1.1" in bodies[0]
