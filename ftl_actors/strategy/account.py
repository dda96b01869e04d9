"""The rules of positions for an account that has the market to itself, with no server.

It does what the scripts do, in whole units. tests/strategy/test_account.py holds it to them.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from ftl_actors.lua import orders
from ftl_actors.records import ClosedBy
from ftl_actors.refusals import Refusal
from ftl_actors.rules import margin
from ftl_actors.rules.margin import PIP_LOTS_PER_CENT, Direction, Mark, signed
from ftl_actors.rules.orders import check_stops, opening_price
from ftl_actors.rules.terms import Terms
from ftl_actors.rules.units import as_money
from ftl_actors.rules.valuation import OpenPositions, Valuation


class Exit(NamedTuple):
    at: int
    price: int
    by: ClosedBy
    profit: int


@dataclass
class Held:
    """A position, open until it has an `exit`."""

    id: str
    instrument_id: str
    direction: Direction
    lots: int
    open_price: int
    opened_at: int
    stop_loss: int | None = None
    take_profit: int | None = None
    trailing_stop: int | None = None
    opened_base: int = 0
    #: The best market price since the trailing stop was set.
    best_price: int = 0
    #: The sum of its corrections for late news.
    corrected: int = 0
    exit: Exit | None = None

    @property
    def serial(self) -> int:
        return int(self.id)

    @property
    def corrected_open_price(self) -> int:
        lots = signed(self.direction, self.lots)
        return margin.corrected_open_price(self.open_price, lots, self.corrected)

    def bought_since(self, time: int) -> int:
        fills = (self.opened_at >= time) - (self.exit is not None and self.exit.at >= time)
        return signed(self.direction, self.lots) * fills

    def move_stops(self, by: int) -> None:
        self.stop_loss = self.stop_loss and max(self.stop_loss + by, 1)
        self.take_profit = self.take_profit and max(self.take_profit + by, 1)
        self.best_price = max(self.best_price + by, 1)

    def stop_reached(self, price: int) -> ClosedBy | None:
        """It lifts a trailing stop on the way."""
        sign = signed(self.direction, 1)
        if self.trailing_stop:
            self.best_price = sign * max(sign * self.best_price, sign * price)
            if (self.best_price - price) * sign >= self.trailing_stop:
                return "stop_loss"
        if self.stop_loss and (price - self.stop_loss) * sign <= 0:
            return "stop_loss"
        if self.take_profit and (price - self.take_profit) * sign >= 0:
            return "take_profit"
        return None


@dataclass
class Account:
    terms: Terms
    balance: int
    #: In milliseconds. Whoever plays the match moves it on.
    now: int = 0
    marks: dict[str, Mark] = field(default_factory=dict)
    #: Those that are open, oldest first.
    positions: list[Held] = field(default_factory=list)
    valued: OpenPositions = field(default_factory=OpenPositions)
    #: All the relief that it has had, less what late news has taken back.
    relieved: int = 0
    #: That relief, by when it was given.
    reliefs: dict[int, int] = field(default_factory=dict)
    _opened: int = 0
    #: The positions of the matches that are on, open or not, by player.
    _traded: dict[str, list[Held]] = field(default_factory=dict)

    def value(self) -> Valuation:
        return self.valued.value(self.balance, lambda player, _: self.marks[player], self.terms)

    def price(self, instrument_id: str) -> int:
        return margin.market_price(self.marks[instrument_id], self.terms)

    def open(self, order: orders.Open) -> Held:
        terms, instrument_id = self.terms, order.instrument_id
        mark = self.marks[instrument_id]
        open_lots = sum(each.lots for each in self.positions if each.instrument_id == instrument_id)
        price = opening_price(order, mark, open_lots, mark.net_lots, terms)
        if len(self.positions) >= (limit := terms.max_open_positions):
            message = f"An account may have {limit} open positions."
            raise Refusal("limit_reached", message, limit=limit)
        required, free = margin.margin(price, order.lots), self.value().free_margin
        if required > free:
            raise Refusal(
                "insufficient_free_margin",
                marginRequired=as_money(required),
                freeMargin=as_money(free),
            )

        self._opened += 1
        held = Held(
            *(str(self._opened), instrument_id, order.direction, order.lots, price, self.now),
            *(order.stop_loss, order.take_profit, order.trailing_stop, mark.live_base),
        )
        self.positions.append(held)
        self.valued.update(held)
        self._traded.setdefault(instrument_id, []).append(held)
        self._add_lots(held, order.lots)
        held.best_price = self.price(instrument_id)
        self._sweep([instrument_id])
        return held

    def close(self, position_id: str) -> Exit:
        held = self.find(position_id)
        if (wait := held.opened_at + self.terms.min_hold_ms - self.now) > 0:
            raise Refusal("min_hold", retryAfterMs=wait)
        ended = self._close(held, "user")
        self._relieve()
        self._sweep([held.instrument_id])
        return ended

    def amend(self, order: orders.Amend) -> None:
        held = self.find(order.position_id)
        check_stops(order, held.direction, self.price(held.instrument_id))
        if order.trailing_stop not in (None, held.trailing_stop):
            held.best_price = self.price(held.instrument_id)
        held.stop_loss = order.stop_loss or held.stop_loss
        held.take_profit = order.take_profit or held.take_profit
        held.trailing_stop = order.trailing_stop or held.trailing_stop
        for stop in order.removed:
            setattr(held, stop, None)

    def reprice(self, moves: Sequence[tuple[str, int, int | None]]) -> None:
        """Move prices together. Each move is a player, a live base, and the time of any news."""
        gained: dict[str, int] = defaultdict(int)
        for instrument_id, live_base, happened_at in moves:
            old, k_mod, net_lots, _ = self.marks[instrument_id]
            self.marks[instrument_id] = Mark(live_base, k_mod, net_lots)
            if happened_at is not None:
                for held in self._traded.get(instrument_id, ()):
                    gained[held.id] += held.bought_since(happened_at) * (live_base - old)
        moved = {instrument_id for instrument_id, _, _ in moves}
        if gained:
            since = min(at for _, _, at in moves if at is not None)
            self._correct(self.traded(moved), gained, since)
        if not moved.isdisjoint(self._traded):
            self._relieve()
            self._sweep(moved)

    def traded(self, instrument_ids: Iterable[str]) -> list[Held]:
        """Every position in these players since their last full time, oldest first."""
        found = (held for each in instrument_ids for held in self._traded.get(each, ()))
        return sorted(found, key=lambda held: held.serial)

    def full_time(self, instrument_ids: Iterable[str] | None = None) -> list[Held]:
        """Close all in these players, or in any, at the whistle's prices. Returns `traded`."""
        positions = self.traded(self._traded if instrument_ids is None else instrument_ids)
        ended = {held.instrument_id for held in positions}
        for instrument_id in ended:
            mark = self.marks[instrument_id]
            fixed = mark.live_base if self.terms.settle_fair else self.price(instrument_id)
            self.marks[instrument_id] = mark._replace(settle_price=fixed)
        for held in positions:
            if not held.exit:
                self._close(held, "auto_exit_ft")
        self._relieve()
        for instrument_id in ended:
            self.marks[instrument_id] = self.marks[instrument_id]._replace(settle_price=None)
            del self._traded[instrument_id]
        return positions

    def revise(self, positions: Sequence[Held], news: Sequence[tuple[str, int, int]]) -> None:
        """Correct a paid-out match. Each part of the news is a player, its time and its move."""
        gained = {
            held.id: sum(
                held.bought_since(since) * move
                for instrument_id, since, move in news
                if instrument_id == held.instrument_id
            )
            for held in positions
        }
        self._correct(positions, gained, min(since for _, since, _ in news))
        self._relieve()

    def void(self, positions: Sequence[Held]) -> None:
        """Take back the whole result of each position of a paid-out match."""
        gained = {
            held.id: (held.exit.profit + held.corrected) * PIP_LOTS_PER_CENT
            for held in positions
            if held.exit
        }
        self._correct(positions, gained, min((held.opened_at for held in positions), default=0))
        self._relieve()

    def find(self, position_id: str) -> Held:
        for held in self.positions:
            if held.id == position_id:
                return held
        raise Refusal("already_closed")

    def _add_lots(self, held: Held, lots: int) -> None:
        mark = self.marks[held.instrument_id]
        net_lots = mark.net_lots + signed(held.direction, lots)
        self.marks[held.instrument_id] = mark._replace(net_lots=net_lots)

    def _stop_out(self, held: Held, by: ClosedBy) -> bool:
        """Returns False if the hold delays the stop, as in lua/shared/hold.lua."""
        mark, sign = self.marks[held.instrument_id], signed(held.direction, 1)
        if not mark.k_mod or self.now >= held.opened_at + self.terms.min_hold_ms:
            self._close(held, by)
            return True
        earned = held.open_price + mark.live_base - held.opened_base
        target = held.take_profit if by == "take_profit" else None
        if earned == held.open_price or (target and (earned - target) * sign < 0):
            return False
        self._close(held, by, best=earned)
        return True

    def _close(self, held: Held, by: ClosedBy, best: int | None = None) -> Exit:
        mark = self.marks[held.instrument_id]
        price = margin.quote(mark, mark.net_lots, self.terms, buying=held.direction == "short")
        if best is not None:
            price = self.terms.clamp((min if held.direction == "long" else max)(price, best))
        profit = margin.profit(signed(held.direction, held.lots), held.open_price, price)
        held.exit = Exit(self.now, price, by, profit)
        self.balance += profit
        self.positions.remove(held)
        self.valued.update(held, is_open=False)
        self._add_lots(held, -held.lots)
        return held.exit

    def _sweep(self, moved: Collection[str]) -> None:
        while self._fire_oldest(moved):
            self._relieve()

    def _fire_oldest(self, moved: Collection[str]) -> bool:
        """A washout is as old as the oldest position in a player, and follows that one's stops."""
        is_washed_out = None
        for held in self.positions:
            if held.instrument_id not in moved:
                continue
            has_stops = held.stop_loss or held.take_profit or held.trailing_stop
            by = held.stop_reached(self.price(held.instrument_id)) if has_stops else None
            if by and self._stop_out(held, by):
                return True
            if is_washed_out is None and (is_washed_out := self.value().is_washed_out(self.terms)):
                break
        has_closed = False
        while is_washed_out is not False and self.value().is_washed_out(self.terms):
            self._close(min(self.positions, key=self.valued.profit), "washout")
            has_closed = True
        return has_closed

    def _correct(
        self, positions: Iterable[Held], gained: Mapping[str, int], happened_at: int
    ) -> None:
        due = 0
        for held in positions:
            amount = -gained.get(held.id, 0) // PIP_LOTS_PER_CENT
            held.corrected, due = held.corrected + amount, due + amount
            if amount and not held.exit:
                held.move_stops(gained[held.id] // signed(held.direction, held.lots))
        # What relief has made up since the event is not paid again.
        for at, relief in self.reliefs.items():
            paid = min(max(due, 0), relief) if at >= happened_at else 0
            self.reliefs[at], self.relieved, due = relief - paid, self.relieved - paid, due - paid
        self.balance += due

    def _relieve(self) -> None:
        if self.balance < 0 and not self.positions:
            self.reliefs[self.now] = self.reliefs.get(self.now, 0) - self.balance
            self.relieved -= self.balance
            self.balance = 0
