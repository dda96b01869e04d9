"""The scripts and the model make the same corrections for late news, to the cent."""

import random
from collections import Counter

import pytest

from tests.model import late_match
from tests.model.effort import EFFORT, SEED

pytestmark = pytest.mark.timeout(300 * max(EFFORT, 1))

MUST_HAPPEN = {
    *("repaid", "taken_back", "position_corrected", "shares_corrected", "struck_off"),
    *("repaid_less_relief", "relief_beside_shares", "saved_from_washout", "win_lost", "win_gained"),
    *("washout", "stops_moved"),
}


@pytest.mark.parametrize("is_behind", [False, True], ids=["swept", "behind"])
def test_they_agree_on_late_news(stage, is_behind):
    seen = Counter()
    for game in range(round(30 * max(EFFORT, 1))):
        dice = random.Random(f"{SEED} {game} {is_behind}")
        late_match.play(stage, dice, seen, is_behind=is_behind, loses_redis=game % 2 == 0)
        if game + 1 >= 2 * EFFORT and set(+seen) >= MUST_HAPPEN:
            break
    print(game + 1, dict(seen.most_common()))
    assert MUST_HAPPEN - set(+seen) == set()
