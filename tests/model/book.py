"""The model's accounts. Every figure is worked out afresh from the open positions."""

from collections import Counter
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import count

from tests.model import impact
from tests.model.market import (
    CENT,
    PIP,
    SHARES_PER_LOT,
    Player,
    down,
    margin,
    nearest,
    profit,
    up,
)

STARTING_BALANCE = Fraction(10_000)
MAX_OPEN_POSITIONS = 8
WARNING_LEVEL = 1
WASHOUT_LEVEL = Fraction(1, 2)
STOPS = "stopLoss", "takeProfit", "trailingStop"


class Refused(Exception):
    pass


def require(condition, code):
    if not condition:
        raise Refused(code)


def release(account, bet, share):
    released = down(bet.carried * share, CENT)
    bet.carried -= released
    account.realized += released


@dataclass(eq=False)
class Holding:
    shares: int = 0
    average: Fraction = Fraction(0)
    cost: Fraction = Fraction(0)
    realized: Fraction = Fraction(0)
    corrected: Fraction = Fraction(0)
    #: The corrections of what is still held, which count as profit when it is closed.
    carried: Fraction = Fraction(0)


@dataclass(eq=False)
class Account:
    name: str
    balance: Fraction = STARTING_BALANCE
    grace: Fraction = Fraction(0)
    warned: bool = False
    holdings: dict = field(default_factory=dict)
    ledger: list = field(default_factory=list)
    requests: dict = field(default_factory=dict)
    realized: Fraction = Fraction(0)
    invested: Fraction = Fraction(0)
    #: Each position or holding that has ended.
    exits: list = field(default_factory=list)
    reviewed_balance: Fraction = STARTING_BALANCE
    #: The reliefs and restarts that no correction has paid back, by when they were given.
    reliefs: dict = field(default_factory=dict)

    def __repr__(self):
        return self.name


@dataclass(eq=False)
class Position:
    age: int
    account: Account
    player: Player
    side: int
    lots: Fraction
    open_price: Fraction
    stops: dict
    best_price: Fraction | None = None
    realized: Fraction = Fraction(0)
    corrected: Fraction = Fraction(0)
    #: The corrections of what is still held, which count as profit when it is closed.
    carried: Fraction = Fraction(0)
    reached: set = field(default_factory=set)

    def __post_init__(self):
        self.opened_base = self.player.base

    def __repr__(self):
        return f"position {self.age}"

    @property
    def football_price(self):
        return self.open_price + self.player.base - self.opened_base

    @property
    def margin(self):
        return margin(self.open_price, self.lots)

    @property
    def trailing_level(self):
        distance = self.stops.get("trailingStop")
        return None if distance is None else self.best_price - self.side * distance


@dataclass(eq=False)
class Entry:
    age: int
    account: Account
    player: Player
    side: int
    lots: Fraction
    kind: str
    trigger: Fraction
    stops: dict
    reached: bool = False

    def __repr__(self):
        return f"order {self.age}"


@dataclass
class Fill:
    at: int
    account: Account
    player: Player
    #: Bought, or below zero sold.
    shares: Fraction
    of: Position | Holding


class Book:
    def __init__(self, players, accounts):
        self.players = players
        self.accounts = accounts
        #: Those that are open, oldest first.
        self.positions = []
        self.entries = []
        self.ended = []
        self.ages = count()
        #: Time stands still, but for a step at each event of a match.
        self.now = 0
        self.fills = []
        #: Whether the minimum hold and the sell cooldown outlast the game, or are off.
        self.must_wait = False
        self.seen = Counter()

    def held(self, account):
        return [position for position in self.positions if position.account is account]

    def net_lots(self, player, account=None):
        """Added as whole hundredths, which is many times quicker than adding fractions."""
        hundredths = sum(
            position.side * 100 * position.lots.numerator // position.lots.denominator
            for position in self.positions
            if position.player is player and account in (None, position.account)
        )
        return Fraction(hundredths, 100)

    def net_shares(self, player):
        return sum(one.holdings[player].shares for one in self.accounts if player in one.holdings)

    def price(self, player):
        return player.snapshot or player.market_price(self.net_lots(player))

    def quote(self, account, player, side):
        return player.quote(side, self.net_lots(player), self.net_lots(player, account))

    def opening_quote(self, account, player, side, lots):
        if any(impact.sides_past_a_bound(self, player, side, lots)):
            alike = [one for one in self.positions if (one.player, one.side) == (player, side)]
            return player.quote(side, side * sum(one.lots for one in alike), own_lots=0)
        return self.quote(account, player, side)

    def closing_quote(self, position):
        return self.quote(position.account, position.player, -position.side)

    def unrealized(self, position):
        price = self.closing_quote(position)
        return profit(position.side, position.open_price, price, position.lots)

    def equity(self, account):
        return account.balance + sum(map(self.unrealized, self.held(account)))

    def used_margin(self, account):
        return sum(position.margin for position in self.held(account))

    def free_margin(self, account):
        return self.equity(account) - self.used_margin(account)

    def is_low(self, account):
        used = self.used_margin(account)
        return used > 0 and self.equity(account) < WARNING_LEVEL * used

    def is_washed_out(self, account):
        used = self.used_margin(account)
        return used > 0 and self.equity(account) <= WASHOUT_LEVEL * used

    def post(self, account, kind, amount=0, **details):
        account.balance += amount
        account.ledger.append(
            {"type": kind, "amount": amount, "balance": account.balance, **details}
        )
        self.seen[details.get("closedBy", kind)] += 1

    def open(self, account, player, side, lots, stops, price):
        require(len(self.held(account)) < MAX_OPEN_POSITIONS, "limit_reached")
        require(margin(price, lots) <= self.free_margin(account), "insufficient_free_margin")
        position = Position(next(self.ages), account, player, side, lots, price, stops)
        require(impact.allows_opening(self, position), "limit_reached")
        self.positions.append(position)
        position.best_price = self.price(player)
        account.invested += position.margin
        self.fills.append(Fill(self.now, account, player, side * lots * SHARES_PER_LOT, position))
        self.post(account, "position_opened", positionId=position, price=price, lotSize=lots)
        return position

    def close(self, position, lots, price, cause):
        account = position.account
        gain = profit(position.side, position.open_price, price, lots)
        release(account, position, lots / position.lots)
        position.lots -= lots
        bought = -position.side * lots * SHARES_PER_LOT
        self.fills.append(Fill(self.now, account, position.player, bought, position))
        position.realized += gain
        account.realized += gain
        if not position.lots:
            self.positions.remove(position)
            self.ended.append(position)
            account.exits.append(position)
        details = {"positionId": position, "price": price, "lotSize": lots, "closedBy": cause}
        self.post(account, "position_closed", gain, **details)
        return gain

    def force_close(self, position, cause):
        self.close(position, position.lots, self.closing_quote(position), cause)

    def end_entry(self, entry, status, **details):
        self.entries.remove(entry)
        self.ended.append(entry)
        self.post(entry.account, f"order_{status}", **details)

    def buy(self, account, player, shares, average, total):
        holding = account.holdings.setdefault(player, Holding())
        paid = holding.average * holding.shares + average * shares
        holding.shares += shares
        holding.average = nearest(paid / holding.shares, PIP)
        holding.cost += total
        account.invested += total
        self.fills.append(Fill(self.now, account, player, shares, holding))
        self.post(account, "shares_bought", -total, shares=shares)

    def sell(self, account, player, shares, total):
        holding = account.holdings[player]
        cost = up(holding.cost * shares / holding.shares, CENT)
        release(account, holding, Fraction(shares, holding.shares))
        holding.shares -= shares
        self.fills.append(Fill(self.now, account, player, -shares, holding))
        holding.cost -= cost
        holding.realized += total - cost
        account.realized += total - cost
        if not holding.shares:
            account.exits.append(account.holdings.pop(player))
        self.post(account, "shares_sold", total, shares=shares, realizedPnl=total - cost)

    def review(self, account):
        """Relief and the margin warning, which follow every change to an account."""
        owned = sum(
            down(one.shares * player.base, CENT) for player, one in account.holdings.items()
        )
        lacking = -account.balance - owned
        if lacking > 0 and not self.held(account) and account.balance != account.reviewed_balance:
            self.seen["relief_beside_shares"] += owned > 0
            account.reliefs[self.now] = account.reliefs.get(self.now, 0) + lacking
            self.post(account, "negative_balance_relief", lacking)
        account.reviewed_balance = account.balance
        if not self.is_washed_out(account):
            if self.is_low(account) and not account.warned:
                self.post(account, "margin_warning")
            account.warned = self.is_low(account)
