"""What an account's positions are worth. Valuing them again costs only what has changed."""

from collections.abc import Callable, Iterable, Set
from typing import NamedTuple, Protocol

from ftl_actors.rules import margin
from ftl_actors.rules.margin import Direction, Mark
from ftl_actors.rules.terms import Terms
from ftl_actors.rules.units import LEVEL_SCALE

#: The mark for an instrument's id and a position's serial, which may be from before a whistle.
MarkOf = Callable[[str, int], Mark]


class Stake(Protocol):
    """What the arithmetic needs of a position."""

    @property
    def serial(self) -> int: ...
    @property
    def instrument_id(self) -> str: ...
    @property
    def direction(self) -> Direction: ...
    @property
    def lots(self) -> int: ...
    @property
    def open_price(self) -> int: ...


class Valuation(NamedTuple):
    equity: int
    used_margin: int

    @property
    def free_margin(self) -> int:
        return self.equity - self.used_margin

    @property
    def margin_level(self) -> float | None:
        return round(self.equity / self.used_margin, 4) if self.used_margin else None

    def is_washed_out(self, terms: Terms) -> bool:
        return self.used_margin > 0 and (
            self.equity * LEVEL_SCALE <= terms.washout_level * self.used_margin
        )


class OpenPositions:
    __slots__ = ("_by_instrument", "_terms", "used_margin")

    def __init__(self, positions: Iterable[Stake] = ()) -> None:
        self._by_instrument: dict[str, _Exposure] = {}
        self._terms: Terms | None = None
        self.used_margin = 0
        for position in positions:
            self.update(position)

    def __bool__(self) -> bool:
        return bool(self._by_instrument)

    def holds_any(self, instrument_ids: Set[str]) -> bool:
        return not instrument_ids.isdisjoint(self._by_instrument)

    def net_lots(self, instrument_id: str) -> int:
        exposure = self._by_instrument.get(instrument_id)
        return exposure.net_lots if exposure else 0

    def update(self, position: Stake, *, is_open: bool = True) -> None:
        """Take a position as it now stands. One with no lots is closed."""
        exposure = self._by_instrument.get(position.instrument_id)
        if exposure is None:
            exposure = self._by_instrument[position.instrument_id] = _Exposure()
        if old := exposure.held.pop(position.serial, None):
            self._count(exposure, old, -1)
        if is_open and position.lots:
            exposure.serial = position.serial
            held = margin.signed(position.direction, position.lots), position.open_price
            exposure.held[position.serial] = held
            self._count(exposure, held, 1)
        if not exposure.held:
            del self._by_instrument[position.instrument_id]

    def value(self, balance: int, mark_of: MarkOf, terms: Terms) -> Valuation:
        """The account's totals at its closing quotes."""
        are_new_terms, self._terms = terms is not self._terms, terms
        equity = balance
        for instrument_id, exposure in self._by_instrument.items():
            mark = mark_of(instrument_id, exposure.serial)
            if are_new_terms or mark is not exposure.mark:
                exposure.reprice(mark, terms)
            equity += exposure.profit
        return Valuation(equity, self.used_margin)

    def quote(self, position: Stake) -> int:
        """What it would close at, as of the last `value`."""
        exposure = self._by_instrument[position.instrument_id]
        return exposure.bid if position.direction == "long" else exposure.ask

    def profit(self, position: Stake) -> int:
        """As of the last `value`."""
        exposure = self._by_instrument[position.instrument_id]
        return exposure.profit_of(exposure.held[position.serial])

    def washout_price(
        self, instrument_id: str, balance: int, mark_of: MarkOf, terms: Terms
    ) -> int | None:
        """The nearest market price of one instrument that washes the account out, all else still.

        None when no price within the bounds does.
        """
        exposure = self._by_instrument[instrument_id]
        mark = mark_of(instrument_id, exposure.serial)
        equity_of_rest = self.value(balance, mark_of, terms).equity - exposure.profit

        def washed_out(live_base: int) -> bool:
            exposure.reprice(mark._replace(live_base=live_base), terms)
            equity = equity_of_rest + exposure.profit
            return Valuation(equity, self.used_margin).is_washed_out(terms)

        safe = mark.live_base
        if washed_out(safe):
            return margin.market_price(mark, terms)
        fatal = terms.price_floor if exposure.net_lots > 0 else terms.price_ceiling
        if not washed_out(fatal):
            return None
        while abs(safe - fatal) > 1:
            middle = (safe + fatal) // 2
            if washed_out(middle):
                fatal = middle
            else:
                safe = middle
        return margin.market_price(mark._replace(live_base=fatal), terms)

    def _count(self, exposure: "_Exposure", held: tuple[int, int], sign: int) -> None:
        lots, open_price = held
        self.used_margin += sign * margin.margin(open_price, abs(lots))
        exposure.net_lots += sign * lots
        exposure.profit += sign * exposure.profit_of(held)
        exposure.mark = None


class _Exposure:
    """The positions in one instrument, and their total profit at the last closing quotes."""

    __slots__ = ("ask", "bid", "held", "mark", "net_lots", "profit", "serial")

    def __init__(self) -> None:
        #: By serial: the lots, below zero for a short, and the open price.
        self.held: dict[int, tuple[int, int]] = {}
        #: What the quotes were worked out from. None if the user's lots have changed since.
        self.mark: Mark | None = None
        self.profit = self.net_lots = 0
        #: Of any one of them, since all or none are from before a whistle.
        self.serial = 0
        #: The quotes at which a long and a short would close.
        self.bid = self.ask = 0

    def reprice(self, mark: Mark, terms: Terms) -> None:
        self.mark = mark
        bid = margin.quote(mark, self.net_lots, terms, buying=False)
        ask = margin.quote(mark, self.net_lots, terms, buying=True)
        if (bid, ask) != (self.bid, self.ask):
            self.bid, self.ask = bid, ask
            self.profit = sum(map(self.profit_of, self.held.values()))

    def profit_of(self, held: tuple[int, int]) -> int:
        lots, open_price = held
        return margin.profit(lots, open_price, self.bid if lots > 0 else self.ask)
