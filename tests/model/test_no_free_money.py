"""With the feed still, up to three accounts gain between them at most the grace that they used.

It holds at any price and slope, in both markets, and however late the sweeps come. Full time is no
part of it, since the snapshot price includes their impact.
"""

import random
from contextlib import suppress
from fractions import Fraction

import pytest
from hypothesis import given

from tests.model import impact, moves, orders, triggers
from tests.model.book import STARTING_BALANCE, Account, Book, Refused
from tests.model.effort import DICE, EFFORT, SEED, games, seeded
from tests.model.market import Player
from tests.model.twin import Twin

pytestmark = pytest.mark.timeout(300 * max(EFFORT, 1))

MOST_ORDERS_TO_CASH_IN = 200


class ModelAlone:
    """Many times faster than a `Twin`, and so able to search further. Its sweeps can be late."""

    has_parted = False

    def __init__(self, players, fans, orders_per_sweep):
        self.book = Book(players, [Account(f"fan {number}") for number in range(fans)])
        self.story = []
        self._orders_per_sweep = orders_per_sweep

    def send(self, account, order):
        self.story.append((account, order))
        with suppress(Refused):
            orders.send(self.book, account, len(self.story), order)
        if len(self.story) % self._orders_per_sweep == 0:
            triggers.sweep(self.book, self.book.players)


def line_up(dice):
    steepest = moves.pick(dice, 0.1, 1, 3, 30)
    players = [moves.player(dice, f"player {n}", steepest) for n in range(dice.choice([1, 1, 2]))]
    return players, dice.choice([1, 2, 2, 3, 3])


def collude(dice, game, turns):
    for _ in range(turns):
        game.send(*moves.order(dice, game.book))
    cash_in(game, dice.choice)


def cash_in(game, choose):
    book = game.book
    for entry in list(book.entries):
        game.send(entry.account, moves.cancelling(entry))
    for _ in range(MOST_ORDERS_TO_CASH_IN):
        holders = [one for one in book.accounts if one.holdings]
        if game.has_parted or not (book.positions or holders):
            return
        if book.positions:
            position = choose(book.positions)
            game.send(position.account, closing(position))
        else:
            account = choose(holders)
            player, holding = next(iter(account.holdings.items()))
            game.send(account, dealing(player, "SELL", min(holding.shares, orders.MAX_SHARES)))
    raise TimeoutError(f"the accounts could not get out: {game.story}")


def gain_beyond_grace(book):
    assert all(account.grace <= orders.PRICE_GRACE for account in book.accounts)
    return sum(account.balance - STARTING_BALANCE - account.grace for account in book.accounts)


def search(dice):
    game = ModelAlone(*line_up(dice), orders_per_sweep=dice.choice([1, 1, 4, 1_000]))
    collude(dice, game, dice.choice([4, 10, 30]))
    assert gain_beyond_grace(game.book) <= 0, game.story


@seeded
@games(300)
@given(DICE)
def test_no_orders_gain_more_than_the_grace_in_the_model(dice):
    search(dice)


def test_the_search_finds_free_money_when_lots_have_no_limits(monkeypatch):
    monkeypatch.setattr(impact, "allows_opening", lambda *_: True)
    with pytest.raises(AssertionError):
        for seed in range(5_000):
            search(random.Random(seed))


@seeded
@games(10)
@given(DICE)
def test_no_orders_gain_more_than_the_grace_from_the_scripts(game, dice):
    twin = Twin(game, *line_up(dice))
    collude(dice, twin, 15)
    assert twin.has_parted or gain_beyond_grace(twin.book) <= 0, twin.story


def opening(player, direction, lots):
    return {"action": "open", "instrumentId": player, "direction": direction, "lotSize": lots}


def closing(position):
    return {"action": "close", "positionId": position}


def dealing(player, side, shares):
    return {"action": "trade", "instrumentId": player, "side": side, "shares": shares}


class Plot:
    """Two accounts. The stooge is to lose more than it has, and the winner to keep it."""

    def __init__(self, game):
        def player(name, base=100, k="0", k_mod="0"):
            return Player(name, Fraction(base), Fraction(k), Fraction(k_mod))

        self.steep, self.gentle = player("steep", k_mod="0.2"), player("gentle", k_mod="0.02")
        self.curve, self.floored = (
            player("curve", k="40"),
            player("floored", "1.05", k_mod="0.0002"),
        )
        self.twin = Twin(game, [self.steep, self.gentle, self.curve, self.floored], fans=2)
        self.winner, self.stooge = self.twin.book.accounts

    def open(self, account, player, direction, lots):
        return self.twin.send(account, opening(player, direction, lots)).get("positionId")

    def close(self, *positions):
        for position in filter(None, positions):
            self.twin.send(position.account, closing(position))

    def pass_money_along_the_curve(self):
        for side in ("BUY", "SELL"):
            for account in (self.winner, self.stooge):
                self.twin.send(account, dealing(self.curve, side, 10))

    def buy_at_the_top(self):
        self.open(self.winner, self.steep, "long", 200)
        self.open(self.stooge, self.steep, "long", 140)

    def trade_where_the_floor_hides_the_impact(self):
        self.open(self.stooge, self.floored, "short", 100)
        self.open(self.winner, self.floored, "short", 1_000)

    def close_one_leg_of_a_hedge(self):
        self.pass_money_along_the_curve()
        self.open(self.stooge, self.steep, "long", 55)
        short = self.open(self.stooge, self.steep, "short", 55)
        self.close(short, self.open(self.winner, self.steep, "long", 200))

    def lose_the_cushion_in_shares(self):
        self.open(self.winner, self.steep, "long", 140)
        self.open(self.stooge, self.steep, "long", 50)
        self.pass_money_along_the_curve()

    def lose_the_cushion_in_a_gentle_player(self):
        self.open(self.winner, self.steep, "long", 140)
        self.open(self.stooge, self.steep, "long", 50)
        for _ in range(14):
            self.close(
                *(self.open(fan, self.gentle, "long", 50) for fan in self.twin.book.accounts)
            )


@pytest.mark.parametrize(
    "scheme",
    [
        Plot.buy_at_the_top,
        Plot.trade_where_the_floor_hides_the_impact,
        Plot.close_one_leg_of_a_hedge,
        Plot.lose_the_cushion_in_shares,
        Plot.lose_the_cushion_in_a_gentle_player,
    ],
)
def test_a_known_scheme_is_stopped_before_it_pays(game, scheme):
    plot = Plot(game)
    scheme(plot)
    cash_in(plot.twin, choose=lambda rows: rows[0])
    assert plot.twin.book.seen["limit_reached"] > 0
    assert gain_beyond_grace(plot.twin.book) <= 0


@pytest.mark.parametrize("base", ["1", "1.0003", "1.02", "9999.9", "10000"])
def test_nothing_is_gained_at_a_price_bound(base):
    for seed in range(round(15 * EFFORT)):
        dice = random.Random(f"{SEED} {seed}")
        k_mod = Fraction(base) ** 2 * moves.pick(dice, 1e-7, 1e-6, 1e-5)
        game = ModelAlone([Player("bound", Fraction(base), Fraction(0), k_mod)], 3, 1)
        (player,) = game.book.players
        for _ in range(10):
            order = moves.opening(dice, game.book, account := dice.choice(game.book.accounts))
            if game.book.positions and dice.random() < 0.3:
                position = dice.choice(game.book.positions)
                game.send(position.account, closing(position))
            game.send(account, opening(player, order["direction"], order["lotSize"]))
        cash_in(game, dice.choice)
        assert gain_beyond_grace(game.book) <= 0, game.story
