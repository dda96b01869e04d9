import time

import pytest
import trio

from ftl_actors.auth.tokens import Identity, Tokens
from tests.gateway.gate import Refused, both_ports, open_gate, signing_key, wait_until


async def refusal(attempt):
    with pytest.raises(Refused) as refused:
        await attempt
    return refused.value.status, refused.value.error


async def read_to_the_end(stream):
    with trio.fail_after(60):
        return b"".join([bytes(data) async for data in stream])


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
            (b"GET / HTTP/1.1\r\nHost: \xff\r\n\r\n", b""),
        ):
            stream = await gate.dial()
            await stream.send_all(request)
            assert (await read_to_the_end(stream))[:12] == answer
        assert await client.so_far("close") == []


async def test_a_handshake_that_never_ends_is_dropped(game):
    async with open_gate(game, handshake_seconds=0.05) as gate:
        stream = await gate.dial()
        await stream.send_all(b"GET /ws/prices HTTP/1.1\r\n")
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
