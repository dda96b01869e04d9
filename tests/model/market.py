"""The model's prices and rounding, in exact fractions. It shares no code with the product."""

from dataclasses import dataclass
from fractions import Fraction
from math import ceil, floor

CENT = Fraction(1, 100)
PIP = Fraction(1, 10_000)
K_STEP = Fraction(1, 10**6)
SHARES_PER_LOT = 5
LEVERAGE = 10
PRICE_FLOOR = Fraction(1)
PRICE_CEILING = Fraction(10_000)
BUY, SELL = 1, -1


def up(amount, step):
    return ceil(amount / step) * step


def down(amount, step):
    return floor(amount / step) * step


def nearest(amount, step):
    return down(amount + step / 2, step)


def against(side, amount, step):
    return up(amount, step) if side == BUY else down(amount, step)


def clamp(price):
    return min(max(price, PRICE_FLOOR), PRICE_CEILING)


def margin(price, lots):
    return up(price * lots * SHARES_PER_LOT / LEVERAGE, CENT)


def profit(side, open_price, close_price, lots):
    return down(side * (close_price - open_price) * lots * SHARES_PER_LOT, CENT)


@dataclass(eq=False)
class Player:
    name: str
    base: Fraction
    k: Fraction
    k_mod: Fraction
    frozen: bool = False
    #: The price that everyone is valued and closed at, from the whistle until he is settled.
    snapshot: Fraction | None = None

    def __repr__(self):
        return self.name

    def pushed(self, net_lots):
        return self.base + self.k_mod * net_lots

    def market_price(self, net_lots):
        return clamp(nearest(self.pushed(net_lots), PIP))

    def quote(self, side, net_lots, own_lots):
        if self.snapshot is not None:
            return self.snapshot
        worse = max if side == BUY else min
        price = worse(self.pushed(net_lots), self.pushed(net_lots - own_lots))
        return clamp(against(side, price, PIP))

    def walk(self, first, shares):
        """What the steps of the share curve from `first` come to, one share at a time."""
        base, k, ceiling = (int(one / K_STEP) for one in (self.base, self.k, PRICE_CEILING))
        return K_STEP * sum(min(base + k * step, ceiling) for step in range(first, first + shares))
