"""The model's orders. Each takes the fields of the API, and gives its reply or is `Refused`."""

from fractions import Fraction

from tests.model import impact
from tests.model.book import MAX_OPEN_POSITIONS, STOPS, Entry, Holding, require
from tests.model.market import BUY, CENT, PIP, SELL, SHARES_PER_LOT, against, clamp, up

PRICE_GRACE = Fraction(25)
DEFAULT_SLIPPAGE = Fraction("0.005")
MAX_SLIPPAGE = Fraction("0.02")
MAX_LOTS = 1_000
MAX_SHARES = 1_000
SIDES = {"long": BUY, "short": SELL, "BUY": BUY, "SELL": SELL}


def send(book, account, request_id, order):
    """The reply, as it is before anything that the order sets off."""
    if request_id in account.requests:
        first, reply = account.requests[request_id]
        require(first == order, "idempotency_conflict")
        book.seen["replayed"] += 1
        return {**reply, "replayed": True}
    reply = ACTIONS[order["action"]](book, account, order)
    book.review(account)
    account.requests[request_id] = order, reply
    return {**reply, "replayed": False}


def open_position(book, account, order):
    player, side, lots = order["instrumentId"], SIDES[order["direction"]], order["lotSize"]
    require(lots <= MAX_LOTS, "invalid_request")
    tolerance = _tolerance(order)
    require(not player.frozen, "frozen")
    quote = book.opening_quote(account, player, side, lots)
    price, grace = _fill(book, account, player, side, lots, quote, order, tolerance)
    stops = _stops(order, side, book.price(player))
    position = book.open(account, player, side, lots, stops, price)
    account.grace = grace
    return {
        "positionId": position,
        "openPrice": price,
        "marginRequired": position.margin,
        "equity": book.equity(account),
    }


def close_position(book, account, order):
    tolerance = _tolerance(order)
    position = _own(book, account, order["positionId"])
    lots = order.get("lotSize", position.lots)
    require(lots <= position.lots, "invalid_request")
    require(not position.player.frozen, "frozen")
    require(not book.must_wait, "min_hold")
    quote = book.closing_quote(position)
    price, account.grace = _fill(
        book, account, position.player, -position.side, lots, quote, order, tolerance
    )
    gain = book.close(position, lots, price, "user")
    book.seen["partial_close"] += position.lots > 0
    book.review(account)
    return {
        "closePrice": price,
        "realizedPnl": gain,
        "remainingLots": position.lots,
        "balance": account.balance,
    }


def amend_stops(book, account, order):
    position = _own(book, account, order["positionId"])
    given = {stop: order[stop] for stop in STOPS if stop in order}
    only_removes = None in given.values() and all(
        level in (None, position.stops.get(stop)) for stop, level in given.items()
    )
    require(only_removes or not position.player.frozen, "frozen")
    price = book.price(position.player)
    stops = position.stops | _stops(order, position.side, price)
    if stops.get("trailingStop") != position.stops.get("trailingStop"):
        position.best_price = price
    position.stops = stops
    book.post(account, "stops_changed")
    valued = {"price": book.closing_quote(position), "unrealizedPnl": book.unrealized(position)}
    return position_view(position) | valued


def place_entry(book, account, order):
    player, side, lots = order["instrumentId"], SIDES[order["direction"]], order["lotSize"]
    require(lots <= MAX_LOTS, "invalid_request")
    require(not player.frozen, "frozen")
    trigger = clamp(order["triggerPrice"])
    stops = _stops(order, side, trigger)
    waiting = [entry for entry in book.entries if entry.account is account]
    require(len(waiting) < MAX_OPEN_POSITIONS, "limit_reached")
    entry = Entry(next(book.ages), account, player, side, lots, order["type"], trigger, stops)
    book.entries.append(entry)
    book.post(account, "order_placed")
    return {"orderId": entry, "triggerPrice": trigger, "status": "waiting"}


def cancel_entry(book, account, order):
    entry = _own(book, account, order["orderId"])
    book.end_entry(entry, "cancelled")
    return {"status": "cancelled"}


def trade_shares(book, account, order):
    player, side, shares = order["instrumentId"], SIDES[order["side"]], order["shares"]
    require(shares <= MAX_SHARES, "invalid_request")
    require(not player.frozen, "frozen")
    first = book.net_shares(player)
    if side == SELL:
        require(account.holdings.get(player, Holding()).shares >= shares, "insufficient_shares")
        require(not book.must_wait, "sell_cooldown")
        first -= shares
    exact = player.walk(first, shares)
    average, total = against(side, exact / shares, PIP), against(side, exact, CENT)
    require(side * (order.get("limitPrice", average) - average) >= 0, "PRICE_MOVED")
    if side == SELL:
        book.sell(account, player, shares, total)
    else:
        require(total <= account.balance, "insufficient_balance")
        require(total <= book.free_margin(account), "insufficient_free_margin")
        require(impact.allows_spending(book, account, total), "limit_reached")
        book.buy(account, player, shares, average, total)
    book.review(account)
    return {"avgPrice": average, "total": total, "balance": account.balance}


ACTIONS = {
    "open": open_position,
    "close": close_position,
    "amend": amend_stops,
    "place": place_entry,
    "cancel": cancel_entry,
    "trade": trade_shares,
}


def position_view(position):
    return {
        "positionId": position,
        "lotSize": position.lots,
        "openPrice": position.open_price,
        "margin": position.margin,
        "realizedPnl": position.realized + position.corrected,
        "corrected": position.corrected,
        "trailingStopPrice": position.trailing_level,
        **{stop: position.stops.get(stop) for stop in STOPS},
    }


def _own(book, account, row):
    require(row.account is account, "not_found")
    require(row not in book.ended, "already_closed")
    return row


def _tolerance(order):
    tolerance = order.get("slippageTolerancePct", DEFAULT_SLIPPAGE)
    require(tolerance <= MAX_SLIPPAGE, "invalid_request")
    return tolerance


def _fill(book, account, player, side, lots, quote, order, tolerance):
    """The price of a fill, and the grace that the account will have used after it."""
    client_price, price = order.get("clientPrice"), book.price(player)
    if client_price is None:
        return quote, account.grace
    require(abs(client_price - price) <= tolerance * price, "PRICE_MOVED")
    client_price = clamp(client_price)
    gain = up(side * (quote - client_price) * lots * SHARES_PER_LOT, CENT)
    if account.grace + abs(gain) > PRICE_GRACE:
        book.seen["grace_spent"] += 1
        return quote, account.grace
    book.seen["grace_used"] += gain > 0
    return client_price, account.grace + max(gain, 0)


def _stops(order, side, price):
    loss, gain = order.get("stopLoss"), order.get("takeProfit")
    require(loss is None or side * (price - loss) > 0, "invalid_stops")
    require(gain is None or side * (gain - price) > 0, "invalid_stops")
    return {stop: order[stop] for stop in STOPS if stop in order}
