"""The share curve. `lua/shared/curve.lua` does the same sums inside Redis."""

from ftl_actors.rules.terms import Terms
from ftl_actors.rules.units import CENTS, K_SCALE, PIPS, ceil_div

#: The curve is summed in millionths, the unit of `k`.
PER_PIP = K_SCALE // PIPS
PER_CENT = K_SCALE // CENTS
STEEPEST_DEFAULT_K = K_SCALE // 1000


def default_k(base_price: int) -> int:
    """0.001, or the price squared / 1e7 if that is less.

    Whoever buys first and sells first gains k x his shares x the next buyer's. A wallet buys more
    shares of a cheaper player, so this keeps that gain to 10 between two wallets of 10,000.
    """
    return min(base_price * base_price * K_SCALE // (PIPS * PIPS * 10**7), STEEPEST_DEFAULT_K)


def curve_sum(live_base: int, k: int, first: int, shares: int, terms: Terms) -> int:
    """The sum of steps `first` to `first + shares - 1`, each held to the ceiling."""
    base, ceiling = terms.clamp(live_base) * PER_PIP, terms.price_ceiling * PER_PIP
    rising = shares if k == 0 else min(max((ceiling - base) // k - first + 1, 0), shares)
    steps = rising * first + rising * (rising - 1) // 2
    return rising * base + k * steps + (shares - rising) * ceiling


def share_price(live_base: int, k: int, net_shares: int, terms: Terms) -> int:
    """What the next share costs, in pips."""
    return ceil_div(curve_sum(live_base, k, net_shares, 1, terms), PER_PIP)


def sale_proceeds(live_base: int, k: int, net_shares: int, shares: int, terms: Terms) -> int:
    return curve_sum(live_base, k, net_shares - shares, shares, terms) // PER_CENT


def flat_proceeds(price: int, shares: int) -> int:
    return price * PER_PIP * shares // PER_CENT
