"""With the feed still, what up to three accounts can gain between them.

At any price and slope it is at most the grace that they have used, plus any relief that they were
given. Relief needs a gap of about 5%, which their own impact can open only at a steep `kMod`:
where a fully invested wallet moves the price by 0.5% or less (the default is 0.002%), there is
none, and they gain at most their grace.

Full time is no part of this: its snapshot price includes their impact.
"""

from fractions import Fraction

import pytest
from hypothesis import given

from tests.model import moves, orders, triggers
from tests.model.book import STARTING_BALANCE, Account, Book, Refused
from tests.model.effort import DICE, EFFORT, games, seeded
from tests.model.market import Player
from tests.model.twin import Twin

pytestmark = pytest.mark.timeout(300 * max(EFFORT, 1))

GENTLE = Fraction("0.005")


class ModelAlone:
    """Many times faster than a `Twin`, and so able to search further."""

    has_parted = False

    def __init__(self, players, fans):
        self.book = Book(players, [Account(f"fan {number}") for number in range(fans)])
        self.story = []

    def send(self, account, order):
        self.story.append((account, order))
        try:
            orders.send(self.book, account, len(self.story), order)
        except Refused:
            return
        triggers.sweep(self.book, self.book.players)


def collude(dice, game, turns):
    """Trade at random, get out of everything, and return what was gained."""
    book = game.book
    for _ in range(turns):
        game.send(*moves.order(dice, book))
    for entry in list(book.entries):
        game.send(entry.account, moves.cancelling(entry))
    while book.positions and not game.has_parted:
        position = dice.choice(book.positions)
        game.send(position.account, {"action": "close", "positionId": position})
    for account in dice.sample(book.accounts, len(book.accounts)):
        for player, holding in list(account.holdings.items()):
            sale = {"action": "trade", "instrumentId": player, "side": "SELL"}
            for left in range(holding.shares, 0, -orders.MAX_SHARES):
                game.send(account, sale | {"shares": min(left, orders.MAX_SHARES)})
    return gain(book)


def gain(book):
    return sum(account.balance - STARTING_BALANCE for account in book.accounts)


def grace(book):
    assert all(account.grace <= orders.PRICE_GRACE for account in book.accounts)
    return sum(account.grace for account in book.accounts)


def relief(book):
    entries = [entry for account in book.accounts for entry in account.ledger]
    return sum(entry["amount"] for entry in entries if entry["type"] == "negative_balance_relief")


def line_up(dice, steepest):
    players = [moves.player(dice, f"player {n}", steepest) for n in range(dice.choice([1, 1, 2]))]
    return players, dice.choice([1, 2, 2, 3, 3])


@seeded
@games(150)
@given(DICE)
def test_at_a_gentle_slope_they_gain_at_most_their_grace(dice):
    game = ModelAlone(*line_up(dice, GENTLE))
    assert collude(dice, game, dice.choice([3, 8, 30])) <= grace(game.book), game.story


@seeded
@games(150)
@given(DICE)
def test_at_any_slope_they_gain_at_most_their_grace_and_relief(dice):
    game = ModelAlone(*line_up(dice, moves.pick(dice, 1, 30)))
    gained = collude(dice, game, dice.choice([3, 8, 30]))
    assert gained <= grace(game.book) + relief(game.book), game.story


@seeded
@games(10)
@given(DICE)
def test_the_scripts_give_away_no_more_than_the_model(stage, dice):
    twin = Twin(stage, *line_up(dice, moves.pick(dice, 1, 30)))
    gained = collude(dice, twin, 15)
    assert twin.has_parted or gained <= grace(twin.book) + relief(twin.book), twin.story


def opening(player, direction, lots):
    return {"action": "open", "instrumentId": player, "direction": direction, "lotSize": lots}


def test_impact_that_the_floor_would_hide_cannot_be_sold(stage):
    player = Player("keeper", base=Fraction(1), k=Fraction(0), k_mod=Fraction("0.00001"))
    twin = Twin(stage, [player], fans=2)
    first, second = twin.book.accounts
    twin.send(first, opening(player, "long", 1000))
    assert twin.send(second, opening(player, "short", 1000)) == {"error": "limit_reached"}


def test_at_a_steep_slope_impact_is_a_jump_and_the_losers_relief_is_gained(stage):
    player = Player("striker", base=Fraction(100), k=Fraction(0), k_mod=Fraction("0.2"))
    twin = Twin(stage, [player], fans=2)
    winner, loser = twin.book.accounts
    position = twin.send(winner, opening(player, "long", 200))["positionId"]
    twin.send(loser, opening(player, "long", 140))
    twin.send(winner, {"action": "close", "positionId": position})
    assert gain(twin.book) == relief(twin.book) == 18_000
