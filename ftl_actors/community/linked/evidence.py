"""How likely it is that two strangers would have traded together as often as a pair did."""

import math
from collections import Counter
from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from typing import Literal, get_args

from msgspec import Struct

MINUTE_MS = 60_000
#: A pair is judged by whichever of these gaps between its trades tells most.
GAPS_MS = (5_000, 15_000, MINUTE_MS)
#: A pair must have met in this many different minutes, and at this share of its entries.
LEAST_TIMES = 5
LEAST_SHARE = 0.5
#: An account is taken to be at the game for each stretch of this length in which it trades.
VISIT_MS = 10 * MINUTE_MS

Pattern = Literal["opposite_trades", "share_curve"]
PATTERNS: tuple[Pattern, ...] = get_args(Pattern)
#: A player, and whether a trade buys him. Opening a long buys, and so does closing a short.
Side = tuple[str, bool]


class Trade(Struct, frozen=True, gc=False):
    """All that one account did on one side of one player in one minute."""

    user_id: str
    instrument_id: str
    buys: bool
    minute: int
    at: int
    in_shares: bool
    is_exit: bool

    @property
    def side(self) -> Side:
        return self.instrument_id, self.buys


class Crowd(Struct, frozen=True):
    """Everyone's trades, counted by side and minute, and by side alone."""

    by_minute: Mapping[tuple[Side, int], int]
    by_side: Mapping[Side, int]
    #: From the first trade of all to the last.
    minutes: int
    #: Each player and minute with a goal or a red card in his match.
    news: Container[tuple[str, int]]


class Evidence(Struct, frozen=True):
    #: The logarithm of the chance that two given strangers would meet so often.
    log_chance: float
    #: The first account's trades at which the second was there, and the minutes of those.
    met: list[Trade]
    times: int


def weigh(
    pattern: Pattern, first: Sequence[Trade], second: Sequence[Trade], crowd: Crowd
) -> Evidence | None:
    """None unless they met often. On the share curve, `first` is the one who goes first."""
    pairs = [_Pair(pattern, first, second, crowd)]
    if pattern == "opposite_trades":
        pairs.append(_Pair(pattern, second, first, crowd))
    found = (pair.within(gap) for pair in pairs for gap in GAPS_MS)
    return min(filter(None, found), key=lambda evidence: evidence.log_chance, default=None)


class _Pair:
    """Two accounts' trades.

    The second *answers* a trade of the first with an opposite one, or on the share curve with the
    same one just after it.
    """

    def __init__(
        self, pattern: Pattern, first: Sequence[Trade], second: Sequence[Trade], crowd: Crowd
    ) -> None:
        self._on_curve, self._crowd = pattern == "share_curve", crowd
        self._own = Counter((trade.side, trade.minute) for trade in (*first, *second))
        self._own_by_side = Counter(trade.side for trade in (*first, *second))
        visits = min(len({trade.at // VISIT_MS for trade in each}) for each in (first, second))
        self._present_ms = visits * VISIT_MS
        if self._on_curve:
            first, second = ([t for t in each if t.in_shares] for each in (first, second))
        self._first = first
        self._second_at = {(trade.side, trade.minute): trade.at for trade in second}
        self._second_by_side = Counter(trade.side for trade in second)

    def within(self, latest: int) -> Evidence | None:
        earliest = 0 if self._on_curve else -latest
        met = [t for t in self._first if any(earliest <= gap <= latest for gap in self._gaps(t))]
        exits = sum(trade.is_exit for trade in met)
        entries = len(met) - exits
        if _minutes(met) < LEAST_TIMES or (self._on_curve and 3 * min(entries, exits) < len(met)):
            return None
        # Strangers who enter together tend to leave together, so only entries are evidence.
        telling = {t for t in self._first if not t.is_exit and not self._is_at_news(t)}
        times, chances = _minutes(telling.intersection(met)), _minutes(telling)
        if times < LEAST_SHARE * chances:
            return None
        answers = sum(self._second_by_side[self._answering(trade)] for trade in telling)
        by_luck = answers * (latest - earliest) / self._present_ms
        by_rush = max(math.fsum(map(self._rush, telling)), 0)
        return Evidence(_log_chance(times, chances, by_luck + by_rush), met, _minutes(met))

    def _answering(self, trade: Trade) -> Side:
        return trade.instrument_id, trade.buys == self._on_curve

    def _gaps(self, trade: Trade) -> Iterator[int]:
        for minute in _around(trade.minute):
            if (at := self._second_at.get((self._answering(trade), minute))) is not None:
                yield at - trade.at

    def _is_at_news(self, trade: Trade) -> bool:
        """Everyone trades around a goal or a red card, so meeting then says nothing."""
        return any((trade.instrument_id, m) in self._crowd.news for m in _around(trade.minute))

    def _rush(self, trade: Trade) -> float:
        """How much likelier an answer is than usual, if the second trades when the others do."""
        crowd, side, minutes = self._crowd, self._answering(trade), _around(trade.minute)
        others = crowd.by_side.get(side, 0) - self._own_by_side[side]
        if not others:
            return 0
        around = sum(crowd.by_minute.get((side, m), 0) - self._own[side, m] for m in minutes)
        above_even_flow = around / others - len(minutes) / crowd.minutes
        return min(self._second_by_side[side] * above_even_flow, 1)


def _minutes(trades: Iterable[Trade]) -> int:
    return len({trade.minute for trade in trades})


def _around(minute: int) -> range:
    """Wide enough to hold everyone's answer to a goal, however late their television is."""
    return range(minute - 1, minute + 2)


def _log_chance(times: int, chances: int, expected: float) -> float:
    """Chernoff's upper bound on the chance of so many meetings, when `expected` are usual."""
    if times <= expected:
        return 0
    misses = chances - times
    for_misses = misses * math.log((chances - expected) / misses) if misses else 0
    return times * math.log(expected / times) + for_misses
