"""If one of these fails after an upgrade, mend ftl_actors/process/library_internals.py."""

import ast
import socket
from pathlib import Path

import trio
import trio_asyncio
from hypercorn.config import Config

import ftl_actors
from ftl_actors.process import library_internals
from ftl_actors.process.library_internals import HypercornConnection, run_several_callbacks_a_turn
from tests.support.waiting import PATIENCE_SECONDS

LIBRARIES = ("hypercorn", "trio_websocket", "trio_asyncio")
PUBLIC_MODULES = {"hypercorn.config", "trio_websocket", "trio_asyncio"}


async def test_hypercorn_still_serves_one_connection_and_closes_it_when_idle():
    async def app(scope, receive, send):
        headers = [(b"content-length", b"2")]
        await send({"type": "http.response.start", "status": 200, "headers": headers})
        await send({"type": "http.response.body", "body": b"hi"})

    config = Config()
    config.keep_alive_timeout = 3600
    connection, reply = HypercornConnection(app, config), b""
    ours, theirs = (trio.SocketStream(end) for end in trio.socket.socketpair(socket.AF_UNIX))
    with trio.move_on_after(PATIENCE_SECONDS) as patience:
        async with ours, theirs, trio.open_nursery() as nursery:
            nursery.start_soon(connection.serve, theirs)
            await ours.send_all(b"GET / HTTP/1.1\r\nHost: a\r\n\r\n")
            async for data in ours:
                reply += data
                if reply.endswith(b"hi"):
                    await connection.close_when_idle()
    assert reply.startswith(b"HTTP/1.1 200"), "Hypercorn's TCPServer has changed"
    assert not patience.cancelled_caught, "Hypercorn's WorkerContext.terminated has changed"


async def test_trio_asyncio_still_lets_callbacks_share_a_turn():
    turns, turn_of_each, done = 0, [], trio.Event()

    async def count_turns():
        nonlocal turns
        while not done.is_set():
            await trio.lowlevel.checkpoint()
            turns += 1

    async with trio_asyncio.open_loop() as loop, trio.open_nursery() as nursery:
        assert hasattr(loop, "_main_loop_one"), "trio-asyncio's main loop has changed"
        run_several_callbacks_a_turn(loop)
        nursery.start_soon(count_turns)
        for _ in range(40):
            loop.call_soon(lambda: turn_of_each.append(turns))
        loop.call_soon(done.set)
    assert len(turn_of_each) == 40
    assert len(set(turn_of_each)) <= 3, "trio-asyncio no longer calls _main_loop_one as it did"


def test_no_other_module_reaches_into_these_libraries():
    reaches = []
    for path in Path(ftl_actors.__file__).parent.rglob("*.py"):
        nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
        modules = [node.module or "" for node in nodes if isinstance(node, ast.ImportFrom)]
        modules += [node.name for node in nodes if isinstance(node, ast.alias)]
        used = {name for name in modules if name.startswith(LIBRARIES)}
        if used and path != Path(library_internals.__file__):
            reaches += [f"{path.name}: {name}" for name in used - PUBLIC_MODULES]
            reaches += [f"{path.name}: {ast.unparse(node)}" for node in nodes if is_private(node)]
    assert reaches == []


def is_private(node):
    return (
        isinstance(node, ast.Attribute)
        and node.attr.startswith("_")
        and ast.unparse(node.value) != "self"
    )
