"""`ftl_actors.rules` gives what the model gives, over the whole range of every figure.

The other tests hold the scripts to the model, and the portfolio, which `rules` works out, to both.
"""

from fractions import Fraction

from hypothesis import given
from hypothesis import strategies as st

from ftl_actors.rules import margin, shares
from ftl_actors.rules.config import GameSettings
from tests.model import market
from tests.model.effort import games, seeded
from tests.model.market import BUY, CENT, PIP, SELL, Player, down
from tests.model.moves import LOT

TERMS = GameSettings().terms()
PRICES = st.integers(TERMS.price_floor, TERMS.price_ceiling)
NET_LOTS = st.integers(-(10**7), 10**7)


def up_to(digits):
    """Of any size, and not mostly of the largest."""
    return st.integers(0, digits).flatmap(lambda power: st.integers(0, 10**power))


@seeded
@games(200)
@given(PRICES, up_to(15), NET_LOTS, NET_LOTS)
def test_prices_and_quotes_are_the_models(base, k_mod, net, own):
    mark = margin.Mark(base, k_mod, net)
    player = Player("any", base * PIP, Fraction(0), Fraction(k_mod, 10**12))
    assert margin.market_price(mark, TERMS) * PIP == player.market_price(net * LOT)
    for side in (BUY, SELL):
        quote = margin.quote(mark, own, TERMS, buying=side == BUY)
        assert quote * PIP == player.quote(side, net * LOT, own * LOT)


@seeded
@games(200)
@given(PRICES, PRICES, st.integers(1, TERMS.max_lots))
def test_margin_and_profit_are_the_models(opened, closed, lots):
    assert margin.margin(opened, lots) * CENT == market.margin(opened * PIP, lots * LOT)
    for direction, side in (("long", BUY), ("short", SELL)):
        profit = margin.profit(margin.signed(direction, lots), opened, closed)
        assert profit * CENT == market.profit(side, opened * PIP, closed * PIP, lots * LOT)


@seeded
@games(200)
@given(PRICES, up_to(9), up_to(7), up_to(3))
def test_the_curve_in_closed_form_is_the_sum_of_its_steps(base, k, sold, count):
    steps = Player("any", base * PIP, Fraction(k, 10**6), Fraction(0)).walk(sold, count)
    assert shares.sale_proceeds(base, k, sold + count, count, TERMS) * CENT == down(steps, CENT)
