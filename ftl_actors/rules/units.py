"""Whole-number units, and their conversion to and from the numbers that users see.

Money is in cents, prices in pips (0.0001) and lots in hundredths.
"""

import math
from decimal import ROUND_HALF_UP, Decimal

CENTS = 100
PIPS = 10_000
HUNDREDTHS = 100
#: `k_mod`, the price impact of one lot, is held in units of 1e-12.
K_MOD_SCALE = 10**12
#: `k`, the price step of one share, is held in units of 1e-6.
K_SCALE = 10**6
#: Margin levels are held in units of 1e-4.
LEVEL_SCALE = 10**4
#: Slippage tolerances are held in units of 1e-6.
TOLERANCE_SCALE = 10**6


def scaled(number: float, scale: int) -> int:
    """`number` in units of 1 / `scale`, rounded as it was typed: halves go up."""
    whole = round(number * scale)
    if whole / scale == number:
        return whole
    return int((Decimal(repr(number)) * scale).to_integral_value(ROUND_HALF_UP))


def is_whole(number: float, scale: int) -> bool:
    """Whether `number` is no finer than 1 / `scale`, but for a float's error, as in 0.1 + 0.2."""
    return math.isclose(round(number * scale), number * scale, rel_tol=1e-13)


def to_cents(money: float) -> int:
    return scaled(money, CENTS)


def to_pips(price: float) -> int:
    return scaled(price, PIPS)


def to_hundredths(lots: float) -> int:
    return scaled(lots, HUNDREDTHS)


def as_money(cents: int) -> float:
    return cents / CENTS


def as_price(pips: int) -> float:
    return pips / PIPS


def as_lots(hundredths: int) -> float:
    return hundredths / HUNDREDTHS


def ceil_div(dividend: int, divisor: int) -> int:
    return -(-dividend // divisor)


def round_div(dividend: int, divisor: int) -> int:
    return (2 * dividend + divisor) // (2 * divisor)
