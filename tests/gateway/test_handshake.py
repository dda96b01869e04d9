import time

import pytest
import trio
import trio.testing
from h2.connection import H2Connection
from h2.events import DataReceived
from wsproto import events

from ftl_actors.auth.tokens import Identity, Tokens
from tests.support.game import signing_key
from tests.support.sockets import Socket, both_ports, read_to_the_end, refusal
from tests.support.waiting import wait_until


@both_ports
async def test_only_a_fresh_socket_token_of_this_league_gets_an_upgrade(game, port):
    fan = Identity((await game.fan()).id)
    earlier = Tokens(signing_key(), game.settings.league, clock=lambda: time.time() - 61)
    async with game.serving(port):
        good = game.tokens.issue_socket(fan)
        for query in (
            "",
            "?token=",
            "?token=nonsense%FF",
            f"?token={good[:-8]}",
            f"?token={game.tokens.issue_access(fan)}",
            f"?token={earlier.issue_socket(fan)}",
            f"?token={Tokens(signing_key(), 'other').issue_socket(fan)}",
        ):
            assert await refusal(game.request(f"/ws/prices{query}")) == (401, "unauthorized")
        assert await refusal(game.request(f"/ws/other?token={good}")) == (404, "not_found")
        client = await game.request(f"/ws/prices?token={good}")
        assert (await client.receive())["type"] == "portfolio"
        assert client.extensions == []


@both_ports
async def test_a_page_from_another_host_is_refused(game, port):
    fan = await game.fan()
    async with game.serving(port):
        for origin in (b"https://elsewhere.example", b"null", b"http://127.0.0.1.example", b"\xff"):
            attempt = game.knock(fan.id, headers=[(b"origin", origin)])
            assert await refusal(attempt) == (403, "forbidden")
        await game.connect(fan, headers=[(b"origin", b"http://127.0.0.1:8080")])


async def test_what_is_not_a_handshake_harms_no_other_socket(game):
    async with game.serving():
        client = await game.connect(await game.fan())
        for request, answer in (
            (b"GET / HTTP/1.1\r\nHost: a\r\n\r\n", b"HTTP/1.1 400"),
            (b"\x16\x03\x01\x02\x00\r\n\r\n", b"HTTP/1.1 400"),
            (b"GET / HTTP/1.1\r\nHost: \xff\r\n\r\n", b"HTTP/1.1 400"),
        ):
            stream = await game.dial()
            await stream.send_all(request)
            assert (await read_to_the_end(stream))[:12] == answer
        assert await client.so_far("close") == []


@both_ports
async def test_a_handshake_that_never_ends_is_dropped(game, port):
    async with game.serving(port, handshake_seconds=0.05):
        stream = await game.dial()
        await stream.send_all(b"GET /ws/prices HTTP/1.1\r\nUpgrade: websocket\r\n")
        assert await read_to_the_end(stream) == b""


async def test_a_handshake_over_the_size_limit_is_dropped_without_waiting(game):
    fan = await game.fan()
    async with game.serving(handshake_seconds=3600):
        await game.connect(fan, headers=[(b"cookie", b"a" * 15_000)])
        stream = await game.dial()
        await stream.send_all(b"GET / HTTP/1.1\r\ncookie: ".ljust(16 * 1024 + 1, b"a"))
        assert await read_to_the_end(stream) == b""


async def test_a_full_gateway_turns_a_connection_away_until_there_is_room(game):
    fan = await game.fan()
    async with game.serving(connections=1):
        first = await game.connect(fan)
        assert (await read_to_the_end(await game.dial())).startswith(b"HTTP/1.1 503")
        await first.stream.aclose()
        await wait_until(lambda: game.hub.connections.count == 0)
        await game.connect(fan)


async def test_sockets_on_the_api_s_port_have_the_gateway_s_limit(game):
    fan = await game.fan()
    async with game.serving("api", connections=1):
        await game.connect(fan)
        assert await refusal(game.knock(fan.id)) == (503, "unavailable")


@both_ports
async def test_a_handshake_may_come_in_pieces(game, port):
    fan = Identity((await game.fan()).id)
    async with game.serving(port):
        target = f"/ws/prices?token={game.tokens.issue_socket(fan)}"
        for cut in (2, 30, -3, -1):
            client = Socket(await game.dial())
            request = client.protocol.send(events.Request("127.0.0.1", target))
            await client.stream.send_all(request[:cut])
            await trio.testing.wait_all_tasks_blocked()
            await client.stream.send_all(request[cut:])
            await client.read_answer()
            await client.expect("portfolio")


@both_ports
async def test_a_message_sent_with_the_handshake_is_not_lost(game, port):
    fan = Identity((await game.fan()).id)
    async with game.serving(port):
        client = Socket(await game.dial())
        target = f"/ws/prices?token={game.tokens.issue_socket(fan)}"
        request = client.protocol.send(events.Request("127.0.0.1", target))
        await client.stream.send_all(request + b"\x81\x82\0\0\0\0{}")
        await client.read_answer()
        await client.expect("error", field="action")


async def test_a_proxy_may_reuse_an_http_connection_for_a_socket(game):
    player, fan = await game.player(100), await game.fan()
    async with game.serving("api"):
        token = game.tokens.issue_socket(Identity(fan.id))
        handshake_as_body = b"GET /ws/prices HTTP/1.1\r\nHost: a\r\nUpgrade: websocket\r\n\r\n"

        async def reused(target):
            stream, reply = await game.dial(), b""
            head = b"POST /api/auth/logout HTTP/1.1\r\nHost: a\r\nContent-Length: %d\r\n\r\n"
            await stream.send_all(head % len(handshake_as_body))
            await trio.testing.wait_all_tasks_blocked()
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
        await game.price(player, 101)
        await client.expect("price", price=101)
        assert len(game.hub.sessions) == 1


async def test_a_socket_over_http2_is_refused_with_its_cause(game):
    async with game.serving("api"):
        stream, http2 = await game.dial(), H2Connection()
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
