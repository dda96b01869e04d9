"""The scripts and the model give the same replies, ledgers and portfolios, to the cent."""

import random
from collections import Counter
from fractions import Fraction

import pytest

from tests.model import moves
from tests.model.effort import EFFORT, SEED, games
from tests.model.machine import play
from tests.model.market import Player, down, margin
from tests.model.twin import Twin
from tests.support.scripts import batches_of, rewrite

pytestmark = pytest.mark.timeout(300 * max(EFFORT, 1))

MUST_HAPPEN = {
    *("user", "partial_close", "stop_loss", "trailing_stop", "take_profit", "auto_exit_ft"),
    *("margin_warning", "washout", "negative_balance_relief", "grace_used", "grace_spent"),
    *("order_filled", "order_rejected", "order_cancelled", "stops_changed"),
    *("shares_bought", "shares_sold", "market_full_time", "fair_full_time", "replayed"),
    *("PRICE_MOVED", "frozen", "min_hold", "already_closed", "idempotency_conflict", "not_found"),
    *("insufficient_balance", "late_news"),
    *("invalid_request", "invalid_stops", "insufficient_free_margin", "limit_reached"),
}


def test_scripts_and_model_agree_on_any_moves(game):
    seen = Counter()
    # Which games a seed gives depends on Hypothesis's version, so play on if something was missed.
    for seed in range(SEED, SEED + 10):
        play(game, seen, games(12, stateful_step_count=20), seed)
        if set(+seen) >= MUST_HAPPEN:
            break
    print(dict(seen.most_common()))
    assert MUST_HAPPEN - set(+seen) == set()
    assert seen["parted"] <= seen["moves"] / 100


@pytest.mark.parametrize("number", range(max(int(EFFORT), 1)))
def test_they_agree_when_fans_trade_while_the_sweep_is_behind(game, number):
    """With no impact, so that it cannot matter whose triggers are carried out first."""
    dice = random.Random(f"{SEED} {number}")
    players = [
        Player(f"player {n}", Fraction(100), k=Fraction(0), k_mod=Fraction(0)) for n in (1, 2)
    ]
    twin = Twin(game, players, fans=4)
    for _ in range(4):
        with twin.outrunning_the_sweep():
            for _ in range(8):
                for _ in range(4):
                    account, order = moves.order(dice, twin.book)
                    # The scripts may not yet have opened what an entry order opened in the model.
                    if twin.knows(order.get("positionId")):
                        twin.send(account, order)
                    # Taken again, so that whatever the order set off is owed at a past price.
                    for player in players:
                        twin.set_price(player, player.base)
                player, price = dice.choice([moves.jump, moves.jump_to_trigger])(dice, twin.book)
                twin.set_price(player, price)
                twin.set_price(player, price)
    assert len(twin.book.ended) > 5


def test_they_agree_when_one_price_sets_off_more_than_one_script_can_do(game, monkeypatch):
    rewrite(monkeypatch, batches_of(16))
    dice = random.Random(SEED)
    player = Player("striker", base=Fraction(100), k=Fraction(0), k_mod=Fraction("0.0003"))
    twin = Twin(game, [player], fans=50)
    book = twin.book
    with twin.comparing_only_replies():
        for account in book.accounts:
            order = dice.choice([moves.opening, moves.placing])
            twin.send(account, order(dice, book, account))
            lots = down(book.free_margin(account) / margin(book.price(player) + 1, 1), moves.LOT)
            trail = dice.choice([None, moves.between(dice, 3, 12)])
            order = {"action": "open", "instrumentId": player, "direction": "long"}
            twin.send(account, order | {"lotSize": max(lots, moves.LOT), "trailingStop": trail})
    twin.set_price(player, Fraction(101))
    before = len(book.ended)
    twin.set_price(player, Fraction(92))
    assert len(book.ended) - before > 2 * 16
    twin.full_time([player], fair=False)


def test_they_agree_on_the_stops_that_the_hold_delays(game):
    dice = random.Random(SEED)
    player = Player("striker", base=Fraction(100), k=Fraction(0), k_mod=Fraction("0.001"))
    twin = Twin(game, [player], fans=4)
    for _ in range(3):
        twin.make_users_wait(True)
        for turn in range(15):
            direction, side = dice.choice([("long", 1), ("short", -1)])
            price, near = twin.book.price(player), Fraction(dice.randint(1, 30), 1_000)
            stops = {
                "stopLoss": price - side * near,
                "takeProfit": price + side * near,
                "trailingStop": near,
            }
            order = {"action": "open", "instrumentId": player, "direction": direction}
            order |= {"lotSize": dice.randint(5, 25), **dict([dice.choice(list(stops.items()))])}
            twin.send(dice.choice(twin.book.accounts), order)
            if turn % 6 == 5:
                twin.set_price(player, player.base + Fraction(dice.randint(-20, 20), 1_000))
        twin.make_users_wait(False)
    assert not twin.has_parted
    assert all(twin.book.seen[each] for each in ("stop_delayed", "stop_loss", "take_profit"))
