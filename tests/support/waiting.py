"""Waiting for a condition instead of for a length of time."""

import time
from contextlib import contextmanager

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
