"""A stop ends the process, however stuck it is."""

import subprocess
import sys

import pytest

STUCK = """
import signal, sys, trio
from ftl_actors.process import lifetime

lifetime.SHUTDOWN_SECONDS = 0.1
lifetime.EXIT_SECONDS = 0.5 if sys.argv[1] == "shielded" else 3600

async def main():
    async with lifetime.open_lifetime(lambda: signal.raise_signal(signal.SIGTERM)) as life:
        await life.serve_until_stopped()
        with trio.CancelScope(shield=sys.argv[1] == "shielded"):
            await trio.sleep_forever()

trio.run(main)
"""


@pytest.mark.parametrize(
    ("stuck", "status", "logged"),
    [("cancellable", 0, "before everything was done"), ("shielded", 1, "without a clean stop")],
)
def test_a_shutdown_that_hangs_is_cut_short(stuck, status, logged):
    command = [sys.executable, "-uc", STUCK, stuck]
    done = subprocess.run(command, capture_output=True, text=True, timeout=60)
    assert done.returncode == status
    assert logged in done.stdout
