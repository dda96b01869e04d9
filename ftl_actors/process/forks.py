"""The processes of `--workers`, each running the api and ws roles.

A fork is a fresh interpreter, so a running server can replace one that dies. It gets its plan
over a socket pair, and reports there when it is ready. It stops when that socket closes,
so no fork outlives its parent.
"""

import copyreg
import io
import os
import pickle
import socket
import subprocess
import sys
from contextlib import suppress
from functools import partial
from typing import Any

import trio

from ftl_actors.process.plan import Plan

READY = b"!"


class ForkExited(Exception):
    pass


async def run_fork(plan: Plan, ready: trio.Event, stopping: trio.Event) -> None:
    """Run one fork until it exits. Raises `ForkExited` unless `stopping` was set."""
    if stopping.is_set():
        return
    ours, theirs = trio.socket.socketpair()
    listeners = (*plan.listeners.api, *plan.listeners.ws, *plan.listeners.metrics)
    with ours:
        with theirs:
            process = await trio.lowlevel.open_process(
                [sys.executable, "-P", "-m", "ftl_actors.cli.fork", str(theirs.fileno())],
                stdin=subprocess.DEVNULL,
                pass_fds=[theirs.fileno(), *(each.fileno() for each in listeners)],
            )
        try:
            async with trio.open_nursery() as nursery:
                nursery.start_soon(_talk_to_fork, trio.SocketStream(ours), plan, ready, stopping)
                await process.wait()
                nursery.cancel_scope.cancel()
        finally:
            process.kill()
    if not stopping.is_set():
        raise ForkExited(f"process {process.pid} exited with status {process.returncode}")


async def _talk_to_fork(
    to_fork: trio.SocketStream, plan: Plan, ready: trio.Event, stopping: trio.Event
) -> None:
    with suppress(trio.BrokenResourceError):
        await to_fork.send_all(_pickled(plan))
        if await to_fork.receive_some() == READY:
            ready.set()
            await stopping.wait()
            await to_fork.send_eof()


def _pickled(plan: Plan) -> bytes:
    """A listener is pickled as its file descriptor, which has the same number in the fork."""

    def reduce(listener: socket.socket) -> Any:
        return partial(socket.socket, fileno=listener.fileno()), ()

    pickler = pickle.Pickler(pickled := io.BytesIO())
    pickler.dispatch_table = {**copyreg.dispatch_table, socket.socket: reduce}
    pickler.dump(plan)
    return pickled.getvalue()


class Parent:
    """The fork's end of the socket pair."""

    def __init__(self, descriptor: int) -> None:
        self._descriptor = descriptor
        with os.fdopen(descriptor, "rb", closefd=False) as from_parent:
            self.plan: Plan = pickle.load(from_parent)

    def tell_ready(self) -> None:
        with suppress(BrokenPipeError):
            os.write(self._descriptor, READY)

    async def wait_for_hang_up(self) -> None:
        await trio.lowlevel.wait_readable(self._descriptor)
