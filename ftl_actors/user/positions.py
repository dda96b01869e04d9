"""A user's open positions, kept so that valuing them again costs only what has changed."""

from collections.abc import Callable, Iterable, Set
from typing import NamedTuple

from ftl_actors.records import Position
from ftl_actors.rules import margin
from ftl_actors.rules.margin import Direction, Mark, Valuation
from ftl_actors.rules.terms import Terms


class OpenPositions:
    """Gives the same equity and used margin as `margin.value`, to the cent."""

    __slots__ = ("_by_instrument", "_terms", "used_margin")

    def __init__(self, positions: Iterable[Position] = ()) -> None:
        self._by_instrument: dict[str, _Exposure] = {}
        self._terms: Terms | None = None
        self.used_margin = 0
        for position in positions:
            self.update(position)

    def __bool__(self) -> bool:
        return bool(self._by_instrument)

    def holds_any(self, instrument_ids: Set[str]) -> bool:
        return not instrument_ids.isdisjoint(self._by_instrument)

    def update(self, position: Position) -> None:
        """Take a position as it now stands. One with no lots is closed."""
        exposure = self._by_instrument.get(position.instrument_id)
        if exposure is None:
            exposure = self._by_instrument[position.instrument_id] = _Exposure()
        if old := exposure.remove(position.id):
            self.used_margin -= margin.margin(old.open_price, old.lots)
        if position.lots:
            exposure.serial = position.serial
            exposure.add(position.id, _Held(position.direction, position.lots, position.open_price))
            self.used_margin += margin.margin(position.open_price, position.lots)
        if not exposure.held:
            del self._by_instrument[position.instrument_id]

    def value(self, balance: int, mark_of: Callable[[str, int], Mark], terms: Terms) -> Valuation:
        """The account's totals. The result does not list each position's quote and profit."""
        are_new_terms, self._terms = terms is not self._terms, terms
        equity = balance
        for instrument_id, exposure in self._by_instrument.items():
            mark = mark_of(instrument_id, exposure.serial)
            if are_new_terms or mark is not exposure.mark:
                exposure.reprice(mark, terms)
            equity += exposure.profit
        return Valuation(equity, self.used_margin, [], [])


class _Held(NamedTuple):
    direction: Direction
    lots: int
    open_price: int


class _Exposure:
    """The positions in one instrument, and their total profit at the last closing quotes."""

    __slots__ = ("_ask", "_bid", "_net_lots", "held", "mark", "profit", "serial")

    def __init__(self) -> None:
        self.held: dict[str, _Held] = {}
        #: What the quotes were worked out from. None if the user's lots have changed since.
        self.mark: Mark | None = None
        self.profit = self._net_lots = 0
        #: Of any one of them, since all or none are from before a whistle.
        self.serial = 0
        #: The quotes at which a long and a short would close.
        self._bid = self._ask = 0

    def add(self, position_id: str, held: _Held) -> None:
        self.held[position_id] = held
        self._count(held, 1)

    def remove(self, position_id: str) -> _Held | None:
        if held := self.held.pop(position_id, None):
            self._count(held, -1)
        return held

    def reprice(self, mark: Mark, terms: Terms) -> None:
        self.mark = mark
        bid = margin.quote(mark, self._net_lots, terms, buying=False)
        ask = margin.quote(mark, self._net_lots, terms, buying=True)
        if (bid, ask) != (self._bid, self._ask):
            self._bid, self._ask = bid, ask
            self.profit = sum(map(self._profit_of, self.held.values()))

    def _count(self, held: _Held, sign: int) -> None:
        self._net_lots += sign * margin.signed(held.direction, held.lots)
        self.profit += sign * self._profit_of(held)
        self.mark = None

    def _profit_of(self, held: _Held) -> int:
        direction, lots, open_price = held
        close_price = self._bid if direction == "long" else self._ask
        return margin.profit(direction, lots, open_price, close_price)
