"""Spreads a crowd's joins or leaves over time, so that orders still get their turn."""

import math
from typing import Never

import trio

from ftl_actors.process.mailbox import Mailbox

#: Tasks go through in groups this far apart. A group shares its calls to Redis and Postgres.
STEP_SECONDS = 0.04
#: They are also this many scheduler turns apart, which is about what an order takes. Turns are
#: long in a busy process, so there the rate falls, and an order waits for only a group or two.
STEP_TURNS = 16


class Throttle:
    """While `run` is running, lets at most `per_second` tasks a second through, oldest first."""

    def __init__(self, kind: str, per_second: float) -> None:
        self._group_size = math.ceil(per_second * STEP_SECONDS)
        self._step_seconds = self._group_size / per_second
        self._room = self._group_size
        self._is_lifted = False
        self._waiting = trio.lowlevel.ParkingLot()
        self._mailbox = Mailbox[Never](kind)

    async def wait_turn(self) -> None:
        """Return at once, with no checkpoint, if the present group has room."""
        self._mailbox.wake()
        if self._room:
            self._room -= 1
        elif not self._is_lifted:
            await self._waiting.park()

    def lift(self) -> None:
        """Let everyone through from now on."""
        self._is_lifted = True
        self._waiting.unpark_all()

    async def run(self) -> None:
        while True:
            await self._mailbox.receive()
            await trio.sleep(self._step_seconds)
            for _ in range(STEP_TURNS if self._waiting else 0):
                await trio.lowlevel.checkpoint()
            if self._waiting:
                self._mailbox.wake()
            self._room = self._group_size - len(self._waiting.unpark(count=self._group_size))
