"""The model's late news: every fill since an event is undone for the move that its news makes."""

from tests.model.book import Position
from tests.model.market import CENT, down


def tell(book, player, price, happened_at):
    """Move the price and correct everyone. What the move sets off is left to the sweep."""
    move, player.base = price - player.base, price
    fills = [fill for fill in book.fills if fill.player is player and fill.at >= happened_at]
    for account in book.accounts:
        own = [fill for fill in fills if fill.account is account]
        amounts = {of: down(-bought * move, CENT) for of, bought in _net(own).items()}
        if not any(amounts.values()):
            continue
        was_lost = book.is_washed_out(account)
        for of, amount in amounts.items():
            if amount:
                _correct(book, account, of, amount, happened_at)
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


def _correct(book, account, of, amount, happened_at):
    had_won, is_position = is_win(of), isinstance(of, Position)
    of.corrected += amount
    account.realized += amount
    paid_back = min(max(amount, 0), account.relief) if account.relieved_at >= happened_at else 0
    account.relief -= paid_back
    position = of if is_position else None
    book.post(account, "late_news", amount - paid_back, positionId=position, realizedPnl=amount)

    book.seen["repaid" if amount > 0 else "taken_back"] += 1
    book.seen["position_corrected" if is_position else "shares_corrected"] += 1
    book.seen["repaid_less_relief"] += paid_back > 0
    if of in account.exits and is_win(of) != had_won:
        book.seen["win_lost" if had_won else "win_gained"] += 1
