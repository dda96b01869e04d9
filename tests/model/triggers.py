"""What prices set off in the model, found by looking at every position, order and account."""

from fractions import Fraction
from functools import partial
from itertools import permutations

from tests.model.book import Refused
from tests.model.market import CENT, K_STEP, clamp, down

STEEPEST_DEFAULT_K = Fraction("0.001")


def sweep(book, players, is_late=False):
    """Carry out all that is due, a player at a time and oldest first.

    Returns whether the rules fix the outcome. They do not say which player goes first when
    a washout has moved the prices of two, and both have something due; nor, when the sweep is
    late, when one account has different things due in two.
    """
    moved, is_fixed = set(players), True
    while True:
        queues = [due for player in _first(players, book.players) if (due := _due(book, player))]
        if not queues:
            return is_fixed
        is_fixed &= len(moved) == 1 or len({row for due in queues for _, row, _ in due}) == 1
        is_fixed &= not (is_late and _is_torn(book, queues))
        before = {player: book.net_lots(player) for player in book.players}
        _, _, act = min(queues[0], key=lambda thing: thing[0])
        act()
        moved |= {one for one in book.players if one.k_mod and book.net_lots(one) != before[one]}


def full_time(book, players, fair):
    """Settle a match. Returns whether the rules fix the outcome, as `sweep` does."""
    for player in players:
        player.snapshot = player.base if fair else book.price(player)
    # Nor do they say when a washout comes that the snapshot itself has caused.
    ruined = list(filter(book.is_washed_out, book.accounts))
    for account in ruined:
        _check_margin(book, account)
    for account in book.accounts:
        _pay_out(book, account, players)
    for player in players:
        player.snapshot, player.frozen = None, False
        if player.k <= STEEPEST_DEFAULT_K:
            player.k = min(player.k, down(player.base**2 / 10**7, K_STEP))
    return sweep(book, book.players) and not ruined


def _pay_out(book, account, players):
    entries = [one for one in book.entries if one.account is account and one.player in players]
    owned = [one for one in book.players if one in players and one in account.holdings]
    held = [one for one in book.held(account) if one.player in players]
    for entry in entries:
        book.end_entry(entry, "cancelled")
    for player in owned:
        shares = account.holdings[player].shares
        book.sell(account, player, shares, down(shares * player.base, CENT))
    for position in held:
        book.close(position, position.lots, position.player.snapshot, "auto_exit_ft")
    if entries or owned or held:
        book.review(account)


def _is_torn(book, queues):
    """Whether an account's margin is to be checked in one player, and more is due in another."""
    checked = [{row for _, row, _ in due if row in book.accounts} for due in queues]
    fired = [{row.account for _, row, _ in due if row not in book.accounts} for due in queues]
    return any(checked[one] & fired[other] for one, other in permutations(range(len(queues)), 2))


def _first(some, everyone):
    return dict.fromkeys([*some, *everyone])


def _due(book, player):
    """Each thing that is due: its age, whose it is, and how to do it."""
    price, due, oldest = book.price(player), [], {}
    for position in book.positions:
        if position.player is player:
            oldest.setdefault(position.account, position.age)
            _follow(book, position, price)
            if position.reached:
                due.append(((position.age, 0), position, partial(_stop, book, position)))
    for entry in book.entries:
        if entry.player is player and not player.frozen:
            beyond = entry.side * (price - entry.trigger)
            entry.reached |= beyond <= 0 if entry.kind == "limit" else beyond >= 0
            if entry.reached:
                due.append(((entry.age, 0), entry, partial(_enter, book, entry)))
    for account, age in oldest.items():
        if book.is_washed_out(account) or book.is_low(account) != account.warned:
            due.append(((age, 1), account, partial(_check_margin, book, account)))
    return due


def _is_in_hold(book, position):
    """The hold concerns stops only where orders move the price."""
    return book.must_wait and position.player.k_mod > 0


def _is_delayed(book, position, kind):
    earned = position.football_price
    return _is_in_hold(book, position) and (
        earned == position.open_price
        or (kind == "profit" and position.side * (earned - position.stops["takeProfit"]) < 0)
    )


def _follow(book, position, price):
    side = position.side
    position.best_price = side * max(side * position.best_price, side * price)
    loss, gain = position.stops.get("stopLoss"), position.stops.get("takeProfit")
    for kind, level, towards in (
        ("fixed", loss, -side),
        ("trailing", position.trailing_level, -side),
        ("profit", gain, side),
    ):
        if level is not None and towards * (price - level) >= 0:
            if _is_delayed(book, position, kind):
                book.seen["stop_delayed"] += 1
            else:
                position.reached.add(kind)


def _stop(book, position):
    book.seen["trailing_stop"] += position.reached == {"trailing"}
    price, side = book.closing_quote(position), position.side
    if _is_in_hold(book, position):
        price = clamp(side * min(side * price, side * position.football_price))
    cause = "take_profit" if position.reached == {"profit"} else "stop_loss"
    book.close(position, position.lots, price, cause)
    book.review(position.account)


def _enter(book, entry):
    account, player = entry.account, entry.player
    price = book.opening_quote(account, player, entry.side, entry.lots)
    try:
        book.open(account, player, entry.side, entry.lots, entry.stops, price)
    except Refused as refusal:
        book.end_entry(entry, "rejected", reason=str(refusal))
    else:
        book.end_entry(entry, "filled")
    book.review(account)


def _check_margin(book, account):
    while book.is_washed_out(account):
        book.force_close(min(book.held(account), key=book.unrealized), "washout")
    book.review(account)
