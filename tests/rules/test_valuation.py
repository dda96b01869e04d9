from typing import NamedTuple

from hypothesis import given, settings
from hypothesis import strategies as st

from ftl_actors.rules import margin
from ftl_actors.rules.config import GameSettings
from ftl_actors.rules.margin import Mark
from ftl_actors.rules.valuation import OpenPositions

PLAYERS = "ab"
TERMS = [GameSettings().terms(), GameSettings(price_floor=90, price_ceiling=110).terms()]

prices = st.integers(500_000, 1_500_000)
marks = st.builds(
    Mark,
    prices,
    st.sampled_from([0, 10**7, 10**10]),
    st.integers(-9_000, 9_000),
    st.none() | prices,
)
changes = st.one_of(
    st.tuples(st.just("position"), st.integers(0, 7), st.just(0) | st.integers(1, 5_000), prices),
    st.tuples(st.just("mark"), st.sampled_from(PLAYERS), marks),
    st.tuples(st.just("terms"), st.sampled_from(TERMS)),
)


class Position(NamedTuple):
    serial: int
    instrument_id: str
    direction: str
    lots: int
    open_price: int


def position(number, lots, open_price):
    return Position(
        number, PLAYERS[number % 2], "long" if number < 4 else "short", lots, open_price
    )


@settings(derandomize=True, deadline=None, max_examples=200)
@given(st.lists(st.lists(changes, max_size=3), min_size=5, max_size=20))
def test_the_totals_are_always_those_of_valuing_every_position_afresh(steps):
    kept, held, terms = OpenPositions(), {}, TERMS[0]
    market = dict.fromkeys(PLAYERS, Mark(1_300_000, 10**10, 0))
    for step in steps:
        for kind, *change in step:
            if kind == "position":
                held[change[0]] = position(*change)
                kept.update(held[change[0]])
            elif kind == "mark":
                market[change[0]] = change[1]
            else:
                (terms,) = change
        still_open = [each for each in held.values() if each.lots]
        found = kept.value(777, lambda player, _: market[player], terms)
        equity, used_margin = 777, 0
        for each in still_open:
            same = (it for it in still_open if it.instrument_id == each.instrument_id)
            own_lots = sum(margin.signed(it.direction, it.lots) for it in same)
            buying = each.direction == "short"
            quote = margin.quote(market[each.instrument_id], own_lots, terms, buying=buying)
            profit = margin.profit(margin.signed(each.direction, each.lots), each.open_price, quote)
            assert (kept.quote(each), kept.profit(each)) == (quote, profit)
            equity += profit
            used_margin += margin.margin(each.open_price, each.lots)
        assert found == (equity, used_margin)
        assert kept.holds_any({"a"}) == any(each.instrument_id == "a" for each in still_open)
