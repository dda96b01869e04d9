"""Holds a lane's requests back, unparsed, while the process has more than it can carry.

Trio runs every runnable task in each turn of its scheduler, and an order takes some 16 turns. If
every read that arrived were running, each of those turns would last as long as all the reads. So
only a few requests are let in each turn. An idle process turns quickly, so this caps no rate.
"""

from collections import deque
from collections.abc import Callable

import trio
from msgspec import Struct

#: So that giving up on a long line does not itself make a long turn.
_REFUSALS_PER_TURN = 32
_FULL_PAUSE_SECONDS = 0.005


class Pace(Struct, frozen=True, kw_only=True):
    per_turn: int
    most_waiting: int
    #: How long a request may wait, which is the size of the burst that is served in full.
    patience_seconds: float
    #: The same, from a refusal until the line is empty. Under lasting overload a long wait gets
    #: no more requests served, and only makes every answer late.
    overloaded_patience_seconds: float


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
        self._room = pace.per_turn
        self._places = deque[Place]()
        self._is_overloaded = False
        self._is_in_use = trio.Event()

    def __len__(self) -> int:
        return len(self._places)

    def join(self) -> Place:
        """The place may be decided already. To leave the line, set its `decided`."""
        place = Place()
        if len(self._places) < self._pace.most_waiting:
            self._places.append(place)
            self._let_in()
            self._is_in_use.set()
        else:
            self._is_overloaded = True
            place.decided.set()
        return place

    async def run(self) -> None:
        while True:
            await self._is_in_use.wait()
            self._room = self._pace.per_turn
            self._let_in()
            self._refuse_overdue()
            if self._places and self._is_full():
                await trio.sleep(_FULL_PAUSE_SECONDS)
            elif not self._places:
                self._is_overloaded = False
                if self._room == self._pace.per_turn:
                    self._is_in_use = trio.Event()

    def _let_in(self) -> None:
        while self._places and self._room and not self._is_full():
            place = self._places.popleft()
            if not place.decided.is_set():
                self._room -= 1
                place.is_let_in = True
                place.decided.set()

    def _refuse_overdue(self) -> None:
        pace, now = self._pace, trio.current_time()
        patience = (
            pace.overloaded_patience_seconds if self._is_overloaded else pace.patience_seconds
        )
        for _ in range(_REFUSALS_PER_TURN):
            if not self._places or now - self._places[0].since < patience:
                return
            self._is_overloaded = True
            self._places.popleft().decided.set()
