"""The frames that a client may send, however they are cut up, and those that it may not."""

import json

import pytest
from wsproto.connection import Connection, ConnectionType
from wsproto.events import CloseConnection, Ping, TextMessage

from ftl_actors.gateway.reader import _Parser


def frame(first, payload=b"", length=None):
    """With a mask that changes nothing."""
    return bytes([first]) + (length or bytes([0x80 | len(payload)])) + bytes(4) + payload


@pytest.mark.parametrize("piece", [1, 7, 4096])
def test_a_frame_of_any_length_is_read_whatever_pieces_it_comes_in(piece):
    texts = ["\0" * size + "é" for size in (0, 123, 124, 65_533, 65_534)] + [""]
    wire = b"".join(map(Connection(ConnectionType.CLIENT).send, map(TextMessage, texts)))
    parser, read = _Parser(max_bytes=65_536), []
    for start in range(0, len(wire), piece):
        parser.unread += wire[start : start + piece]
        while found := parser.next_frame():
            read.append(found[1].decode())
    assert read == texts


async def test_fragments_may_split_a_character_and_have_a_ping_between_them(game):
    order = {"action": "close", "positionId": "none", "clientRequestId": "é"}
    head, _, tail = json.dumps(order, ensure_ascii=False).encode().partition(b"\xa9")
    async with game.serving():
        client = await game.connect(await game.fan())
        ping = client.protocol.send(Ping(b"between"))
        for _ in range(2):
            await client.stream.send_all(frame(0x01, head) + ping + frame(0x80, b"\xa9" + tail))
            await client.expect("pong", payload=b"between")
            await client.expect("result", clientRequestId="é", status=404)
        await client.write(CloseConnection(4321, "bye"))
        assert await client.closed_with() == (4321, "bye")


async def test_a_frame_that_the_protocol_forbids_closes_the_socket(game):
    forbidden = {
        "a reserved bit": (frame(0xC1, b"{}"), 1002),
        "a reserved opcode": (frame(0x83), 1002),
        "a ping in parts": (frame(0x09), 1002),
        "a long ping": (frame(0x89, bytes(126), b"\xfe\0\x7e"), 1002),
        "a length in too many bytes": (frame(0x81, b"{}", b"\xfe\0\2"), 1002),
        "a continuation of nothing": (frame(0x80, b"{}"), 1002),
        "a message within a message": (frame(0x01, b"{") + frame(0x81, b"}"), 1002),
        "half a close code": (frame(0x88, b"\3"), 1002),
        "a reserved close code": (frame(0x88, (1005).to_bytes(2)), 1002),
        "a reason that is not UTF-8": (frame(0x88, (1000).to_bytes(2) + b"\xff"), 1007),
        "a huge length": (frame(0x81, b"", b"\xff" + (1 << 62).to_bytes(8)), 1009),
    }
    fan = await game.fan()
    async with game.serving():
        for fault, (wire, code) in forbidden.items():
            client = await game.connect(fan)
            await client.stream.send_all(wire)
            assert (await client.closed_with())[0] == code, fault
