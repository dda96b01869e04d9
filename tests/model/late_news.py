"""The model's late news: every fill since an event is undone for the move that its news makes."""

from tests.model.book import Position
from tests.model.market import CENT, PIP, SHARES_PER_LOT, down


def tell(book, player, price, happened_at):
    """Move the price and correct everyone. What the move sets off is left to the sweep."""
    move, player.base = price - player.base, price
    fills = [fill for fill in book.fills if fill.player is player and fill.at >= happened_at]
    for account in book.accounts:
        own = [fill for fill in fills if fill.account is account]
        net = _net(own)
        amounts = {of: down(-bought * move, CENT) for of, bought in net.items()}
        if not any(amounts.values()):
            continue
        was_lost = book.is_washed_out(account)
        made_up = _take_back_reliefs(account, sum(amounts.values()), happened_at)
        for of, amount in amounts.items():
            if amount:
                paid_back = min(max(amount, 0), made_up)
                made_up -= paid_back
                _carry(book, account, of, net[of], move)
                _correct(book, account, of, amount, paid_back)
        book.seen["saved_from_washout"] += was_lost and not book.is_washed_out(account)
        book.review(account)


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


def _carry(book, account, of, bought, move):
    """What is still held waits to be counted as profit, and its stops move with its price."""
    is_position = isinstance(of, Position)
    held = of.side * of.lots * SHARES_PER_LOT if is_position else of.shares
    _, still_held, _ = sorted((0, bought, held))
    carried = down(-still_held * move, CENT)
    of.carried += carried
    account.realized -= carried
    if is_position and still_held:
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
