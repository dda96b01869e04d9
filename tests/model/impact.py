"""The model's limits on lots, which keep accounts from making money out of their own impact."""

from fractions import Fraction

from tests.model.market import BUY, PIP, PRICE_CEILING, PRICE_FLOOR, SELL, clamp, profit, up

GENTLE = Fraction("0.02")
FEW_HOLDERS = 3
MOST_HOLDERS_CHECKED = 12
BOUNDS = {BUY: PRICE_CEILING, SELL: PRICE_FLOOR}


def sides_past_a_bound(book, player, side, lots):
    """The sides whose lots alone would push the price out of bounds, with these lots added."""
    longs, shorts, _ = _interest(book.positions, player)
    totals = {BUY: longs, SELL: shorts}
    totals[side] += lots
    return [one for one in totals if one * (player.pushed(one * totals[one]) - BOUNDS[one]) > 0]


def allows_opening(book, new):
    positions, player = [*book.positions, new], new.player
    _, _, holders = _interest(positions, player)
    if len(holders) == 1 and all(held.player is player for held in book.held(new.account)):
        return True
    is_past = new.side in sides_past_a_bound(book, player, new.side, new.lots)
    if len(holders) > 1 and is_past and player.base != BOUNDS[new.side]:
        return False
    if _is_gentle(positions, player):
        return _worst_equity(book, positions, new.account) >= 0
    return len(holders) <= MOST_HOLDERS_CHECKED and all(
        _worst_equity(book, positions, holder) >= 0 for holder in holders
    )


def allows_spending(book, account, total):
    return _worst_equity(book, book.positions, account) >= total


def _interest(positions, player):
    here = [position for position in positions if position.player is player]
    longs = sum(position.lots for position in here if position.side == BUY)
    shorts = sum(position.lots for position in here if position.side == SELL)
    return longs, shorts, {position.account for position in here}


def _is_gentle(positions, player):
    longs, shorts, holders = _interest(positions, player)
    allowed = GENTLE * max(Fraction(len(holders), FEW_HOLDERS), 1)
    return player.k_mod * max(longs, shorts) <= allowed * player.base


def _worst_equity(book, positions, account):
    return account.balance + sum(
        profit(one.side, one.open_price, _worst_price(book, positions, one), one.lots)
        for one in positions
        if one.account is account
    )


def _worst_price(book, positions, position):
    player = position.player
    longs, shorts, holders = _interest(positions, player)
    if not player.k_mod or (len(holders) > FEW_HOLDERS and _is_gentle(positions, player)):
        return book.closing_quote(position)
    room = up(GENTLE * player.base, PIP)
    if position.side == BUY:
        return min(player.quote(SELL, -shorts, own_lots=0), clamp(player.base - room))
    return max(player.quote(BUY, longs, own_lots=0), clamp(player.base + room))
