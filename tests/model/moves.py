"""Random players, orders and prices, aimed at the edges of whatever the game now holds."""

from fractions import Fraction

from tests.model.book import STOPS, Entry, Position
from tests.model.market import PIP, PRICE_CEILING, PRICE_FLOOR, Player, clamp, down, margin, nearest
from tests.model.orders import MAX_LOTS, MAX_SHARES, SIDES

LOT = Fraction(1, 100)


def pick(dice, *numbers):
    return Fraction(str(dice.choice(numbers)))


def between(dice, low, high, step=PIP):
    return nearest(Fraction(dice.uniform(float(low), float(high))), step)


def player(dice, name, steepest=1):
    """`steepest` is the most that one wallet, fully invested, moves the price, as a fraction."""
    ranges = [(20, 400)] * 5 + [(1, 1), (1, 1.2), (2, 20), (9_500, 10_000), (10_000, 10_000)]
    base = between(dice, *dice.choice(ranges))
    wallet_lots = min(20_000 / base, MAX_LOTS)
    impact = steepest * pick(dice, 0, 0.00002, 0.001, 0.01, 0.03, 0.1, 1)
    k_mod = min(nearest(impact * base / wallet_lots, Fraction(1, 10**12)), 1_000)
    return Player(name, base, pick(dice, 0, 0.000001, 0.001, 0.001, 0.012345, 3, 1_000), k_mod)


def order(dice, book):
    """An order of any kind, and who sends it."""
    kind = dice.choice([opening, placing, trading, trading, closing, closing, amending, cancelling])
    if kind in (closing, amending) and book.positions:
        account, position = _whose(dice, book, book.positions, Position)
        return account, kind(dice, book, position)
    if kind is cancelling and book.entries:
        account, entry = _whose(dice, book, book.entries, Entry)
        return account, cancelling(entry)
    account = dice.choice(book.accounts)
    return account, (kind if kind in (placing, trading) else opening)(dice, book, account)


def opening(dice, book, account):
    player, direction = dice.choice(book.players), dice.choice(["long", "short"])
    side, price = SIDES[direction], book.price(player)
    return {
        "action": "open",
        "instrumentId": player,
        "direction": direction,
        "lotSize": _lots(dice, book, account, book.quote(account, player, side)),
        **_client_price(dice, price),
        **_stops(dice, side, price),
    }


def placing(dice, book, account):
    player, direction = dice.choice(book.players), dice.choice(["long", "short"])
    kind, side = dice.choice(["limit", "stop"]), SIDES[direction]
    trigger = _away(dice, book.price(player), side if kind == "stop" else -side)
    return {
        "action": "place",
        "instrumentId": player,
        "direction": direction,
        "type": kind,
        "triggerPrice": trigger,
        "lotSize": _lots(dice, book, account, trigger),
        **_stops(dice, side, trigger),
    }


def closing(dice, book, position):
    fields = {"action": "close", "positionId": position}
    if dice.random() < 0.5:
        fields["lotSize"] = dice.choice([LOT, *[between(dice, 0, position.lots, LOT) + LOT] * 4])
    return fields | _client_price(dice, book.price(position.player))


def amending(dice, book, position):
    stops = _stops(dice, position.side, book.price(position.player), chance=0.5)
    stop = dice.choice(STOPS)
    stops.setdefault(stop, dice.choice([None, position.stops.get(stop)]))
    return {"action": "amend", "positionId": position, **stops}


def cancelling(entry):
    return {"action": "cancel", "orderId": entry}


def trading(dice, book, account):
    if account.holdings and dice.random() < 0.6:
        player, holding = dice.choice(list(account.holdings.items()))
        side, most = "SELL", holding.shares
    else:
        player = dice.choice(book.players)
        side, most = "BUY", int(max(account.balance, 0) / player.base * pick(dice, 0.1, 0.3, 1))
    most = min(max(most, 1), MAX_SHARES)
    shares = dice.choice([1, most, most + 1, dice.randint(1, most), dice.randint(1, most)])
    fields = {"action": "trade", "instrumentId": player, "side": side, "shares": shares}
    if dice.random() < 0.25:
        fields["limitPrice"] = _away(dice, player.base, SIDES[side])
    return fields


def jump(dice, book):
    player = dice.choice(book.players)
    reach = pick(dice, 0.002, 0.02, 0.05, 0.1, 0.3)
    return player, max(between(dice, player.base * (1 - reach), player.base * (1 + reach)), PIP)


def news(dice, player):
    move = dice.choice([-1, 1]) * between(dice, 0.02, 0.2)
    return nearest(player.base * (1 + move), PIP)


def jump_to_trigger(dice, book):
    """To a stop or an entry order, or one pip either side of it."""
    levels = [(entry.player, entry.trigger) for entry in book.entries]
    for position in book.positions:
        stops = *map(position.stops.get, ("stopLoss", "takeProfit")), position.trailing_level
        levels += [(position.player, level) for level in stops if level is not None]
    if not levels:
        return jump(dice, book)
    player, level = dice.choice(levels)
    return player, clamp(level - (book.price(player) - player.base) + dice.randint(-1, 1) * PIP)


def edge(player, has_crossed):
    """The live bases, a pip apart, on either side of where `has_crossed()` changes; or None."""
    start = player.base

    def at(base):
        player.base = base
        try:
            return has_crossed()
        finally:
            player.base = start

    now = at(start)
    for far in (PRICE_FLOOR, PRICE_CEILING):
        if at(far) != now:
            near = start
            while abs(far - near) > PIP:
                middle = nearest((near + far) / 2, PIP)
                near, far = (middle, far) if at(middle) == now else (near, middle)
            return near, far
    return None


def _whose(dice, book, rows, kind):
    """A position or entry order and who asks for it: now and then an ended one, or a stranger."""
    ended = [row for row in book.ended if isinstance(row, kind)]
    row = dice.choice(ended if ended and dice.random() < 0.1 else rows)
    return dice.choice(book.accounts) if dice.random() < 0.1 else row.account, row


def _lots(dice, book, account, price):
    most = min(down(book.free_margin(account) / margin(price, 1), LOT), MAX_LOTS)
    some = [between(dice, most * low, most * high, LOT) for low, high in ((0, 0.5), (0.5, 1))]
    return max(dice.choice([LOT, most, most + LOT, *some * 3]), LOT)


def _away(dice, price, towards):
    """A price to that side; now and then the price itself, or on the wrong side."""
    reach = pick(dice, -0.01, 0, *[0.0001, 0.005, 0.02, 0.05, 0.15] * 4)
    return max(price + towards * between(dice, price * reach / 2, price * reach), PIP)


def _client_price(dice, price):
    if dice.random() < 0.65:
        return {}
    tolerance = pick(dice, 0, 0.005, 0.005, 0.005, 0.02, 0.02, 0.02, 0.020001)
    widest = down(price * tolerance, PIP)
    slip = dice.choice([widest, widest + PIP, *[between(dice, 0, widest / n) for n in (1, 3, 20)]])
    fields = {"clientPrice": price + dice.choice([-1, 1]) * slip}
    return fields | ({} if tolerance == Fraction("0.005") else {"slippageTolerancePct": tolerance})


def _stops(dice, side, price, chance=0.2):
    stops = {
        "stopLoss": _away(dice, price, -side),
        "takeProfit": _away(dice, price, side),
        "trailingStop": max(abs(_away(dice, price, side) - price), PIP),
    }
    return {stop: level for stop, level in stops.items() if dice.random() < chance}
