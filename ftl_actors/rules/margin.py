"""Prices, profit and margin of leveraged positions.

`lua/shared/price.lua` and `lua/shared/margin.lua` do the same sums inside Redis.
"""

from typing import Literal, NamedTuple

from ftl_actors.rules.terms import Terms
from ftl_actors.rules.units import TOLERANCE_SCALE, ceil_div, round_div

Direction = Literal["long", "short"]

SHARES_PER_LOT = 5
LEVERAGE = 10
#: pips x hundredths of a lot / this = cents.
PIP_LOTS_PER_CENT = 10_000 // SHARES_PER_LOT
#: `k_mod` x hundredths of a lot / this = pips.
IMPACT_SCALE = 10**10


class Mark(NamedTuple):
    """All that is needed to price an instrument at one moment."""

    live_base: int
    k_mod: int
    net_lots: int
    #: For positions from before the whistle, the one price at which they are valued.
    settle_price: int | None = None


def default_k_mod(base_price: int) -> int:
    """The price squared / 1e9, so that the same money moves any player by the same fraction."""
    return round_div(base_price * base_price, 10**5)


def signed(direction: Direction, lots: int) -> int:
    return lots if direction == "long" else -lots


def market_price(mark: Mark, terms: Terms) -> int:
    if mark.settle_price is not None:
        return mark.settle_price
    return terms.clamp(mark.live_base + round_div(mark.k_mod * mark.net_lots, IMPACT_SCALE))


def quote(mark: Mark, own_lots: int, terms: Terms, *, buying: bool) -> int:
    """The worse, for the user, of the market price with and without their own net lots."""
    if mark.settle_price is not None:
        return mark.settle_price
    if not mark.k_mod:
        return terms.clamp(mark.live_base)
    others = mark.net_lots - own_lots
    if buying:
        impact = ceil_div(mark.k_mod * max(mark.net_lots, others), IMPACT_SCALE)
    else:
        impact = mark.k_mod * min(mark.net_lots, others) // IMPACT_SCALE
    return terms.clamp(mark.live_base + impact)


def opening_quote(
    mark: Mark, open_lots: int, own_lots: int, direction: Direction, lots: int, terms: Terms
) -> int:
    """The quote; or, if one side's lots would push past a bound, that of the order's side alone."""
    buying = direction == "long"
    long, short = (open_lots + mark.net_lots) // 2, (open_lots - mark.net_lots) // 2
    rise = mark.k_mod * (long + lots if buying else long)
    fall = mark.k_mod * (short if buying else short + lots)
    if (
        rise > (terms.price_ceiling - mark.live_base) * IMPACT_SCALE
        or fall > (mark.live_base - terms.price_floor) * IMPACT_SCALE
    ):
        mark, own_lots = mark._replace(net_lots=long if buying else -short), 0
    return quote(mark, own_lots, terms, buying=buying)


def margin(open_price: int, lots: int) -> int:
    return ceil_div(open_price * lots, PIP_LOTS_PER_CENT * LEVERAGE)


def corrected_open_price(open_price: int, signed_lots: int, corrected: int) -> int:
    """Where these lots would have had to open to make their corrections needless."""
    return open_price - round(corrected * PIP_LOTS_PER_CENT / signed_lots)


def profit(signed_lots: int, open_price: int, close_price: int) -> int:
    return (close_price - open_price) * signed_lots // PIP_LOTS_PER_CENT


def has_slipped(client_price: int, price: int, tolerance: int) -> bool:
    return abs(client_price - price) * TOLERANCE_SCALE > tolerance * price


def fill_price(
    quoted: int, client_price: int, lots: int, grace_used: int, terms: Terms, *, buying: bool
) -> int:
    """The client's price, unless the grace that is left does not cover the difference."""
    client_price = terms.clamp(client_price)
    better_by = quoted - client_price if buying else client_price - quoted
    gain = ceil_div(better_by * lots, PIP_LOTS_PER_CENT)
    return quoted if grace_used + abs(gain) > terms.price_grace else client_price
