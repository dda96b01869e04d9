"""The model's late news: every fill since an event is undone for the move that its news makes."""

from collections import Counter, defaultdict
from fractions import Fraction
from typing import NamedTuple

from tests.model.book import Position
from tests.model.market import CENT, PIP, SHARES_PER_LOT, Player, down


class Part(NamedTuple):
    """One piece of news may have several, for any players and from any times."""

    player: Player
    move: Fraction
    happened_at: int


def tell(book, parts):
    """Move the prices and correct everyone. What the moves set off is left to the sweep."""
    for part in parts:
        part.player.base += part.move
    correct_fills(book, book.fills, parts)


def correct_fills(book, fills, parts):
    for account in book.accounts:
        own, gained, times = [fill for fill in fills if fill.account is account], Counter(), {}
        moves = defaultdict(list)
        for player, move, happened_at in parts:
            since = [fill for fill in own if fill.player is player and fill.at >= happened_at]
            for of, bought in _net(since).items():
                gained[of] += bought * move
                moves[of].append((bought, move))
                times[of] = _time_of(parts, player)
        amounts = {of: amount for of in gained if (amount := down(-gained[of], CENT))}
        for of in amounts:
            _carry(book, account, of, moves[of])
        if amounts:
            pay(book, account, amounts, min(map(times.get, amounts)))


def pay(book, account, amounts, happened_at):
    """Reliefs are taken back from what all of the corrections come to, gains less losses."""
    was_lost = book.is_washed_out(account)
    made_up = _take_back_reliefs(account, sum(amounts.values()), happened_at)
    has_reliefs = any(left and at >= happened_at for at, left in account.reliefs.items())
    is_mixed = min(amounts.values()) < 0 < max(amounts.values())
    book.seen["relief_outlasts_net"] += has_reliefs and is_mixed
    for of, amount in amounts.items():
        paid_back = min(max(amount, 0), made_up)
        made_up -= paid_back
        _correct(book, account, of, amount, paid_back)
    book.seen["saved_from_washout"] += was_lost and not book.is_washed_out(account)
    book.review(account)


def _time_of(parts, player):
    """A player's news goes by its largest part."""
    own = [part for part in parts if part.player is player]
    return max(own, key=lambda part: abs(part.move)).happened_at


def _net(fills):
    """The shares bought for each position. All dealing in shares goes to the latest holding."""
    dealt = [fill for fill in fills if not isinstance(fill.of, Position)]
    bought = {dealt[-1].of: sum(fill.shares for fill in dealt)} if dealt else {}
    for fill in fills:
        if isinstance(fill.of, Position):
            bought[fill.of] = bought.get(fill.of, 0) + fill.shares
    return bought


def is_win(of):
    return of.realized + of.corrected > 0


def _take_back_reliefs(account, due, since):
    taken = 0
    for at, left in account.reliefs.items():
        if at >= since:
            part = min(left, max(due - taken, 0))
            account.reliefs[at], taken = left - part, taken + part
    return taken


def _carry(book, account, of, moves):
    """What is still held waits to be counted as profit, and its stops move with its price."""
    is_position = isinstance(of, Position)
    held = of.side * of.lots * SHARES_PER_LOT if is_position else of.shares
    still_held = [(sorted((0, bought, held))[1], move) for bought, move in moves]
    carried = down(-sum(shares * move for shares, move in still_held), CENT)
    of.carried += carried
    account.realized -= carried
    if is_position and (move := sum(move for shares, move in still_held if shares)):
        book.seen["stops_moved"] += any(of.stops.values())
        of.best_price = max(of.best_price + move, PIP)
        levels = [name for name in ("stopLoss", "takeProfit") if of.stops.get(name)]
        of.stops = of.stops | {name: max(of.stops[name] + move, PIP) for name in levels}


def _correct(book, account, of, amount, paid_back):
    had_won, is_position = is_win(of), isinstance(of, Position)
    of.corrected += amount
    account.realized += amount
    position = of if is_position else None
    book.post(account, "late_news", amount - paid_back, positionId=position, realizedPnl=amount)

    book.seen["repaid" if amount > 0 else "taken_back"] += 1
    book.seen["position_corrected" if is_position else "shares_corrected"] += 1
    book.seen["repaid_less_relief"] += paid_back > 0
    if of in account.exits and is_win(of) != had_won:
        book.seen["win_lost" if had_won else "win_gained"] += 1
