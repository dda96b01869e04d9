"""The preview tells what the open will do, and the price at which the washout will come."""

from fractions import Fraction

import pytest
from hypothesis import assume, given

from tests.model import moves
from tests.model.effort import DICE, EFFORT, games, seeded
from tests.model.market import PIP, PRICE_CEILING, PRICE_FLOOR, down, margin, nearest
from tests.model.twin import Twin

pytestmark = pytest.mark.timeout(300 * max(EFFORT, 1))


def opening(dice, book, account, share):
    """An open with no stops, for up to that share of the free margin."""
    player = dice.choice(book.players)
    most = min(book.free_margin(account) / margin(book.price(player), 1), 1_000) * share
    lots = max(down(most * moves.between(dice, 0.3, 1), moves.LOT), moves.LOT)
    direction = dice.choice(["long", "short"])
    return {"action": "open", "instrumentId": player, "direction": direction, "lotSize": lots}


def washouts(account):
    return sum(entry.get("closedBy") == "washout" for entry in account.ledger)


@pytest.mark.parametrize("earlier_positions", [0, 3])
@seeded
@games(15)
@given(DICE)
def test_the_washout_comes_at_the_previewed_price(game, earlier_positions, dice):
    players = [moves.player(dice, f"player {n}", Fraction("0.02")) for n in range(2)]
    twin = Twin(game, players, fans=2)
    book, (fan, crowd) = twin.book, twin.book.accounts
    # So small that no price washes it out, which would move the price that is being watched.
    twin.send(crowd, opening(dice, book, crowd, Fraction(0)))
    for _ in range(earlier_positions):
        twin.send(fan, opening(dice, book, fan, Fraction(1, 4)))
    order = opening(dice, book, fan, Fraction(9, 10))
    player = order["instrumentId"]

    preview = {name: exact(figure) for name, figure in twin.preview(fan, order).items()}
    reply = twin.send(fan, order)
    assume("error" not in reply)
    assert preview["price"] == reply["openPrice"]
    assert preview["marginRequired"] == reply["marginRequired"]
    assert preview["freeMarginAfter"] == book.free_margin(fan)

    is_long = book.net_lots(player, fan) > 0
    if preview["washoutPrice"] is None:
        twin.set_price(player, PRICE_FLOOR if is_long else PRICE_CEILING)
        assert washouts(fan) == 0
        return
    # At a bound, many live bases show the same market price.
    assume(PRICE_FLOOR < preview["washoutPrice"] < PRICE_CEILING)
    impact = nearest(player.k_mod * book.net_lots(player), PIP)
    twin.set_price(player, preview["washoutPrice"] - impact + (PIP if is_long else -PIP))
    assert washouts(fan) == 0
    twin.set_price(player, preview["washoutPrice"] - impact)
    assert washouts(fan) > 0


def exact(figure):
    return None if figure is None else Fraction(str(figure))
