"""The model's changes to a match that has been paid out. The payout is a fill like any other."""

from tests.model import late_news
from tests.model.book import Fill, Position
from tests.model.late_news import Part
from tests.model.market import SHARES_PER_LOT, margin


def move_bases(book, parts):
    """Whoever holds a player by now bought him after all that happened in the match."""
    held = [
        Fill(book.now, one.account, one.player, one.side * one.lots * SHARES_PER_LOT, one)
        for one in book.positions
    ]
    for account in book.accounts:
        held += [
            Fill(book.now, account, player, holding.shares, holding)
            for player, holding in account.holdings.items()
        ]
    for part in parts:
        part.player.base += part.move
        book.seen["new_holder_corrected"] += any(fill.player is part.player for fill in held)
    late_news.correct_fills(book, held, parts)


def taking_back(first_prices, last_prices, kick_off):
    """The news that a void is, to the base prices."""
    return [
        Part(player, first_prices[player] - last, kick_off) for player, last in last_prices.items()
    ]


def void(book, bets, kick_off):
    """Each of these, which ended in the match, comes to nothing and is no longer counted."""
    for account in book.accounts:
        if own := [bet for bet in account.exits if bet in bets]:
            amounts = {bet: -bet.realized - bet.corrected for bet in own}
            late_news.pay(book, account, amounts, kick_off)
        for bet in own:
            account.exits.remove(bet)
            account.invested -= _staked(book, account, bet)


def _staked(book, account, bet):
    fills = [fill for fill in book.fills if fill.account is account]
    if isinstance(bet, Position):
        opening = next(fill for fill in fills if fill.of is bet)
        return margin(bet.open_price, abs(opening.shares) / SHARES_PER_LOT)
    bought = [fill.of for fill in fills if not isinstance(fill.of, Position) and fill.shares > 0]
    paid = [-entry["amount"] for entry in account.ledger if entry["type"] == "shares_bought"]
    return sum(cost for holding, cost in zip(bought, paid, strict=True) if holding is bet)
