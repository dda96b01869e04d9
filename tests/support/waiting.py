"""Waiting for a condition instead of for a length of time."""

import time
from contextlib import contextmanager
from types import SimpleNamespace

import trio

PATIENCE_SECONDS = 60
LONGEST_PAUSE_SECONDS = 0.2


def _pauses(first):
    """Longer and longer, since each look takes the CPU from what is being waited for."""
    while True:
        yield first
        first = min(first * 1.3, LONGEST_PAUSE_SECONDS)


def eventually(check, seconds=PATIENCE_SECONDS):
    """Call `check` until it returns something true, and return that. It may also assert."""
    deadline = time.monotonic() + seconds
    pauses = _pauses(0.03)
    while True:
        try:
            result = check()
            assert result, f"still {result!r} after {seconds} seconds"
            return result
        except AssertionError:
            if time.monotonic() > deadline:
                raise
        time.sleep(next(pauses))


@contextmanager
def expecting(what, seconds=PATIENCE_SECONDS):
    """Fail, naming `what` and showing where the block was waiting, unless it ends in time."""
    try:
        with trio.fail_after(seconds) as scope:
            yield
    except trio.TooSlowError as error:
        if not scope.cancelled_caught:
            raise
        raise AssertionError(f"gave up waiting for {what}") from error.__context__


def _where_is(function):
    """Most conditions are lambdas, which only their place tells apart."""
    code = getattr(function, "__code__", None)
    return f"{code.co_name} at {code.co_filename}:{code.co_firstlineno}" if code else repr(function)


async def until(condition, seconds=30):
    """Wait for an async `condition` to give something true, and return that."""
    pauses = _pauses(0.02)
    with expecting(f"{_where_is(condition)} to give something true", seconds):
        while not (found := await condition()):
            await trio.sleep(next(pauses))
    return found


async def wait_until(condition):
    with trio.fail_after(PATIENCE_SECONDS):
        while not condition():
            await trio.sleep(0.005)


class HeldSleeps:
    """No `trio.sleep` in `module` ends before `release`. `asked` has the seconds of each."""

    def __init__(self, monkeypatch, module):
        self.asked, self._released = [], trio.Event()
        monkeypatch.setattr(module, "trio", SimpleNamespace(**vars(trio) | {"sleep": self._sleep}))

    def release(self):
        self._released.set()

    async def _sleep(self, seconds):
        self.asked.append(seconds)
        await self._released.wait()
        await trio.sleep(seconds)
