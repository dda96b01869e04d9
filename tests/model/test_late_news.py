"""The scripts and the model make the same corrections for late news, to the cent."""

import random
from collections import Counter
from fractions import Fraction

import pytest

from tests.model import late_match, revised_match
from tests.model.effort import EFFORT, SEED
from tests.model.late_news import Part
from tests.model.market import Player

pytestmark = pytest.mark.timeout(300 * max(EFFORT, 1))

MUST_HAPPEN = {
    *("repaid", "taken_back", "position_corrected", "shares_corrected", "struck_off"),
    *("repaid_less_relief", "relief_beside_shares", "saved_from_washout", "win_lost", "win_gained"),
    *("washout", "stops_moved"),
}
MUST_HAPPEN_IN_REVISIONS = {
    *("repaid_less_relief", "relief_outlasts_net", "win_lost", "win_gained", "shares_corrected"),
    *("new_holder_corrected", "played_since", "void_in_play", "void_afterwards"),
    "void_after_market_prices",
}


@pytest.mark.parametrize("is_behind", [False, True], ids=["swept", "behind"])
def test_they_agree_on_late_news(game, is_behind):
    seen = Counter()
    for number in range(round(30 * max(EFFORT, 1))):
        dice = random.Random(f"{SEED} {number} {is_behind}")
        late_match.play(game, dice, seen, is_behind=is_behind, loses_redis=number % 2 == 0)
        if number + 1 >= 2 * EFFORT and set(+seen) >= MUST_HAPPEN:
            break
    print(number + 1, dict(seen.most_common()))
    assert MUST_HAPPEN - set(+seen) == set()


def test_they_agree_on_matches_that_are_put_right_or_made_void(game):
    seen = Counter()
    for number in range(round(40 * max(EFFORT, 1))):
        revised_match.play(game, random.Random(f"{SEED} {number}"), seen)
        if number + 1 >= 3 * EFFORT and set(+seen) >= MUST_HAPPEN_IN_REVISIONS:
            break
    print(number + 1, dict(seen.most_common()))
    assert MUST_HAPPEN_IN_REVISIONS - set(+seen) == set()
    assert seen["parted"] <= seen["moves"] / 100


def test_shares_that_are_bought_after_a_base_price_has_followed_are_not_corrected(game):
    player = Player("scorer", revised_match.FIRST_PRICE, Fraction(0), Fraction(0))
    twin = revised_match.RevisedTwin(game, [player], fans=2)
    before, after = twin.book.accounts
    order = {"action": "trade", "instrumentId": player, "side": "BUY", "shares": 3}
    parts = [Part(player, Fraction(8), revised_match.KICK_OFF)]
    twin.kick_off()
    twin.whistle(fair=True)
    twin.send(before, order)
    with twin.outrunning_the_sweep():
        twin.revise(parts)
        twin.send(after, order)
    twin.pay_for(parts)
    corrected = [account.holdings[player].corrected for account in (before, after)]
    assert corrected == [-24, 0]
    assert not twin.has_parted
