"""Waiting for a condition instead of for a length of time."""

import time
from contextlib import contextmanager
from types import SimpleNamespace

import trio

PATIENCE_SECONDS = 60


def eventually(check, seconds=PATIENCE_SECONDS):
    """Call `check` until it returns something true, and return that. It may also assert."""
    deadline = time.monotonic() + seconds
    while True:
        try:
            result = check()
            assert result, f"still {result!r} after {seconds} seconds"
            return result
        except AssertionError:
            if time.monotonic() > deadline:
                raise
        time.sleep(0.05)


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
    with expecting(f"{_where_is(condition)} to give something true", seconds):
        while not (found := await condition()):
            await trio.sleep(0.02)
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
