"""Runs a load generator in a process of its own, so that it is never billed to a server."""

import asyncio
import gc
import multiprocessing
import signal
import traceback
from collections.abc import Callable, Coroutine, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from multiprocessing.connection import Connection
from typing import Any, Concatenate, Generic, ParamSpec, TypeVar, cast

import uvloop

from benchmarks.harness import Failed

Load = TypeVar("Load")
Result = TypeVar("Result")
Arguments = ParamSpec("Arguments")


class Remote(Generic[Load]):
    """An object in another process, whose event loop keeps running between calls."""

    def __init__(self, pipe: Connection) -> None:
        self._pipe = pipe

    def call(
        self,
        method: Callable[Concatenate[Load, Arguments], Coroutine[Any, Any, Result]],
        *args: Arguments.args,
        **kwargs: Arguments.kwargs,
    ) -> Result:
        self._pipe.send((method, args, kwargs))
        result = self._pipe.recv()
        if isinstance(result, Failed):
            raise result
        return cast(Result, result)


@contextmanager
def remote(kind: type[Load]) -> Iterator[Remote[Load]]:
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe()
    process = context.Process(target=_main, args=(kind, theirs), daemon=True)
    process.start()
    theirs.close()
    try:
        yield Remote(ours)
    finally:
        process.kill()
        process.join()


def at_once(calls: list[Callable[[], Result]]) -> list[Result]:
    """Make calls to several processes at the same time."""
    with ThreadPoolExecutor(len(calls)) as threads:
        return list(threads.map(lambda call: call(), calls))


def _main(kind: type[Any], pipe: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # A pause of the generator's own would show up as the server's latency.
    gc.disable()
    uvloop.run(_answer_calls(kind(), pipe))


async def _answer_calls(load: object, pipe: Connection) -> None:
    while True:
        try:
            method, args, kwargs = await asyncio.to_thread(pipe.recv)
        except EOFError:
            return
        try:
            pipe.send(await method(load, *args, **kwargs))
        except Failed as failure:
            pipe.send(failure)
        except Exception:
            pipe.send(Failed(traceback.format_exc()))
