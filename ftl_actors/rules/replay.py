"""Margin replay: find the first recorded moment at which an account should have been closed out."""

from bisect import bisect_right
from collections.abc import Mapping, Sequence
from itertools import accumulate
from typing import NamedTuple, Protocol

from ftl_actors.rules import margin
from ftl_actors.rules.margin import IMPACT_SCALE, Mark
from ftl_actors.rules.terms import Terms
from ftl_actors.rules.valuation import OpenPositions, Stake, Valuation


class Guarded(Stake, Protocol):
    @property
    def stop_loss(self) -> int | None: ...
    @property
    def take_profit(self) -> int | None: ...


class Step(NamedTuple):
    #: Its journal entry. A price holds from its own entry until the instrument's next.
    entry: int
    mark: Mark
    #: False if stops were still being worked through, which makes it no fair test.
    swept: bool


class Path:
    """One instrument's recorded prices, oldest first."""

    def __init__(self, steps: Sequence[Step]) -> None:
        self.steps = steps
        self._entries = [step.entry for step in steps]
        backwards = [_unclamped(step.mark) for step in reversed(steps)]
        self._lows = list(accumulate(backwards, min))[::-1]
        self._highs = list(accumulate(backwards, max))[::-1]

    def place(self, entry: int) -> int:
        """The place of the step that was in force at `entry`, or of the first if none was."""
        return max(bisect_right(self._entries, entry) - 1, 0)

    def span(self, entry: int, own_lots: int) -> tuple[int, int]:
        """Bounds on every price and quote from `entry` on."""
        place = self.place(entry)
        slack = self.steps[place].mark.k_mod * abs(own_lots) // IMPACT_SCALE + 2
        return self._lows[place] - slack, self._highs[place] + slack


def first_breach(
    balance: int, positions: Sequence[Guarded], since: int, paths: Mapping[str, Path], terms: Terms
) -> tuple[int, dict[str, Mark]] | None:
    """The first entry after `since` past a fixed stop or the washout level, with its marks."""
    held, own = dict.fromkeys(each.instrument_id for each in positions), OpenPositions(positions)
    if not held or not all(paths[instrument_id].steps for instrument_id in held):
        return None
    if _is_out_of_reach(balance, positions, own, since, paths, terms):
        return None
    moments: dict[int, dict[str, Step]] = {}
    for instrument_id in held:
        path = paths[instrument_id]
        for step in path.steps[path.place(since) :]:
            moments.setdefault(step.entry, {})[instrument_id] = step
    marks: dict[str, Mark] = {}
    for entry, steps in sorted(moments.items()):
        marks.update({instrument_id: step.mark for instrument_id, step in steps.items()})
        is_fair = len(marks) == len(held) and all(step.swept for step in steps.values())
        if entry > since and is_fair and _is_breach(balance, positions, own, marks, terms):
            return entry, marks
    return None


def _is_breach(
    balance: int,
    positions: Sequence[Guarded],
    own: OpenPositions,
    marks: Mapping[str, Mark],
    terms: Terms,
) -> bool:
    for held in positions:
        mark = marks[held.instrument_id]
        price = margin.market_price(mark, terms)
        if mark.settle_price is None and _reaches_a_stop(held, price, price):
            return True
    return own.value(balance, lambda player, _: marks[player], terms).is_washed_out(terms)


def _is_out_of_reach(
    balance: int,
    positions: Sequence[Guarded],
    own: OpenPositions,
    since: int,
    paths: Mapping[str, Path],
    terms: Terms,
) -> bool:
    """Whether even every position's worst price at once would do nothing. Nearly always so."""
    equity = balance
    for held in positions:
        span = paths[held.instrument_id].span(since, own.net_lots(held.instrument_id))
        low, high = map(terms.clamp, span)
        if _reaches_a_stop(held, low, high):
            return False
        worst = low if held.direction == "long" else high
        equity += margin.profit(margin.signed(held.direction, held.lots), held.open_price, worst)
    return not Valuation(equity, own.used_margin).is_washed_out(terms)


def _reaches_a_stop(held: Guarded, low: int, high: int) -> bool:
    below, above = held.stop_loss, held.take_profit
    if held.direction == "short":
        below, above = above, below
    return (below is not None and low <= below) or (above is not None and high >= above)


def _unclamped(mark: Mark) -> int:
    if mark.settle_price is not None:
        return mark.settle_price
    return mark.live_base + mark.k_mod * mark.net_lots // IMPACT_SCALE
