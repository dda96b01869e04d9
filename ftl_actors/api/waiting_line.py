"""Holds a lane's requests back, unparsed, while the process has more than it can carry.

Trio runs every runnable task in each turn of its scheduler, and an order takes some 16 turns. If
every read that arrived were running, each of those turns would last as long as all the reads. So
requests are let in a group at a time, some turns apart. An idle process turns quickly, so this
caps no rate. A group costs less than as many one by one, since it shares its calls to Redis.
"""

from collections import deque
from collections.abc import Callable
from typing import Never

import trio
from msgspec import Struct

from ftl_actors.process.mailbox import Mailbox

#: Refusals take turns too. Each frees a client to ask again, so without a pace they fill the turn.
_REFUSALS_PER_TURN = 16
#: Between groups, and the same while the line is long.
_TURNS = 12
_TURNS_WHEN_LONG = 96
_FULL_PAUSE_SECONDS = 0.02


class Pace(Struct, frozen=True, kw_only=True):
    group: int
    most_waiting: int
    #: How long a request may wait, which is the size of the burst that is served in full.
    patience_seconds: float
    #: From a refusal until the line is empty, it is kept this short. Under lasting overload a long
    #: line gets no more requests served, and only makes every answer late.
    short_line: int


class Place:
    """One request's place in a line."""

    def __init__(self) -> None:
        self.since = trio.current_time()
        self.is_let_in = False
        self.decided = trio.Event()


class WaitingLine:
    """First come, first served, while `run` is running. Nobody is let in while `is_full()`."""

    def __init__(self, pace: Pace, is_full: Callable[[], bool]) -> None:
        self._pace = pace
        self._is_full = is_full
        self._room = pace.group
        self._places = deque[Place]()
        self._is_overloaded = False
        self._mailbox = Mailbox[Never]("waiting line")

    @property
    def has_room(self) -> bool:
        return len(self._places) < self._pace.most_waiting

    def join(self) -> Place:
        """The place may be decided already. To leave the line, set its `decided`."""
        place = Place()
        self._places.append(place)
        self._let_in()
        self._is_overloaded |= not self.has_room
        self._wake_if_busy()
        return place

    async def run(self) -> None:
        while True:
            await self._mailbox.receive()
            is_pressed = self._is_overloaded or self._is_long()
            for _ in range(_TURNS_WHEN_LONG if is_pressed else _TURNS):
                await trio.lowlevel.checkpoint()
                self._refuse_some()
            self._room = self._pace.group
            self._let_in()
            if not self._places:
                self._is_overloaded = False
            elif self._is_full():
                await trio.sleep(_FULL_PAUSE_SECONDS)
            self._wake_if_busy()

    def _wake_if_busy(self) -> None:
        if self._places or not self._room:
            self._mailbox.wake()

    def _let_in(self) -> None:
        while self._places and self._room and not self._is_full():
            place = self._places.popleft()
            if not place.decided.is_set():
                self._room -= 1
                place.is_let_in = True
                place.decided.set()

    def _refuse_some(self) -> None:
        overdue = trio.current_time() - self._pace.patience_seconds
        for _ in range(min(_REFUSALS_PER_TURN, len(self._places))):
            if self._places[0].since <= overdue:
                self._is_overloaded = True
            elif not (self._is_overloaded and self._is_long()):
                return
            self._places.popleft().decided.set()

    def _is_long(self) -> bool:
        return len(self._places) > self._pace.short_line
