"""Once its mistakes are put right, a match has paid everyone as if it had been entered rightly.

The right prices are read from a second match, in which nothing is entered late or changed.
FTL_MODEL_EFFORT=10 plays ten times as many matches, and FTL_MODEL_SEED=N plays other ones.
"""

import random
from bisect import bisect_right
from collections import Counter

import pytest

from tests.match import mistakes
from tests.model.effort import EFFORT, SEED
from tests.support.clients import Client

pytestmark = [pytest.mark.timeout(300 * max(EFFORT, 1)), pytest.mark.usefixtures("audited")]

SHARES_A_LOT = 5
FILLS = {"position_opened": 1, "position_closed": -1, "shares_bought": 1, "shares_sold": -1}
RELIEFS = "negative_balance_relief", "restart"
#: The two matches' clocks run for slightly different moments, and each move is rounded to the pip.
PRICE_SLACK = 0.002
MUST_HAPPEN = {
    *("stop_loss", "take_profit", "washout", "user", "auto_exit_ft", "shares_sold"),
    *(*RELIEFS, "relief taken back", *mistakes.MISTAKES),
}


class RightMatch:
    """The true events in their order, and fans who hold what the crowd's holders do."""

    def __init__(self, server, admin, entered, held, first_prices):
        match, self.holders = mistakes.new_derby(admin), [server.sign_in() for _ in held]
        for holder, its in zip(self.holders, held, strict=True):
            mistakes.hold(holder, match, its)
        self._times, self.prices, own_first = [], [first_prices], match.prices()
        for entry in sorted((each for each in entered if each.truth), key=lambda each: each.at):
            match.enter(entry.truth.player, entry.truth.action, *entry.truth.parts(), secondsAgo=0)
            self._times.append(entry.at)
            moves = {name: price - own_first[name] for name, price in match.prices().items()}
            self.prices.append({name: first_prices[name] + moves[name] for name in moves})
        match.finish()
        self.stats = match.stats()

    def price(self, name, at):
        return self.prices[bisect_right(self._times, at)][name]


def shares_bought(entry):
    side = -1 if entry.get("direction") == "short" else 1
    return FILLS[entry["type"]] * (entry.get("shares") or side * entry["lotSize"] * SHARES_A_LOT)


def check_fan(ledger, names, price_of, is_gambler):
    """Each bet, and then the wallet."""
    made, owed, slack = Counter(), Counter(), Counter()
    for entry in ledger:
        bet = names.get(entry.get("instrumentId")), entry.get("positionId")
        if entry["type"] in FILLS:
            made[bet] += entry["amount"]
            owed[bet] -= shares_bought(entry) * price_of(bet[0], entry["at"])
            slack[bet] += abs(shares_bought(entry)) * PRICE_SLACK + 0.02
        elif entry["type"] == "late_news":
            made[bet] += entry["realizedPnl"]
            slack[bet] += 0.01
    for bet in made:
        assert made[bet] == pytest.approx(owed[bet], abs=slack[bet]), (bet, ledger)

    balance, earned = ledger[-1]["balance"], ledger[0]["balance"] + made.total()
    reliefs = [entry for entry in ledger if entry["type"] in RELIEFS]
    most = earned + sum(entry["amount"] for entry in reliefs)
    if is_gambler:
        # All her reliefs came after all her fills, so any of them can be taken back.
        most = max([earned, *(entry["balance"] for entry in reliefs)])
    assert max(earned, 0) - 0.005 < balance < most + 0.005, ledger


def play(server, admin, seed, void, seen):
    dice, match = random.Random(seed), mistakes.new_derby(admin)
    first_prices, crowd = match.prices(), mistakes.Crowd(server, match, dice)
    entered = mistakes.play(match, crowd, dice, void)
    if void:
        final_prices, held = dict.fromkeys(match.ids, 100), [0] * len(crowd.holders)
    else:
        right = RightMatch(server, admin, entered, crowd.held, first_prices)
        final_prices, held = right.prices[-1], list(map(Client.gain, right.holders))
        assert match.stats() == right.stats
    assert match.prices() == pytest.approx(final_prices, abs=PRICE_SLACK)
    assert list(map(Client.gain, crowd.holders)) == pytest.approx(held, abs=0.5)

    names = {id: name for name, id in match.ids.items()}
    for fan in crowd.everyone:
        ledger = fan.ledger()
        check_fan(ledger, names, (lambda *_: 100) if void else right.price, fan in crowd.gamblers)
        seen.update(entry.get(key) for entry in ledger for key in ("type", "closedBy"))
        corrections = (entry for entry in ledger if entry["type"] == "late_news")
        seen["relief taken back"] += any(e["amount"] != e["realizedPnl"] for e in corrections)
    seen.update(entry.mistake for entry in entered)


def test_every_fill_comes_to_the_price_of_the_match_entered_rightly(server, admin):
    seen = Counter()
    for game in range(round(20 * max(EFFORT, 1))):
        play(server, admin, f"{SEED} {game}", None, seen)
        if game + 1 >= 2 * EFFORT and set(+seen) >= MUST_HAPPEN:
            break
    print(game + 1, dict(seen.most_common()))
    assert MUST_HAPPEN - set(+seen) == set()


@pytest.mark.parametrize("when", ["in play", "afterwards"])
def test_a_void_undoes_every_fill_whatever_was_put_right_before(server, admin, when):
    for game in range(max(round(EFFORT), 1)):
        play(server, admin, f"{SEED} {game} {when}", when, Counter())
