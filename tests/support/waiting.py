"""Waiting for a condition instead of for a length of time."""

import time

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
