"""What must hold after a run. Each check gives a line for every breach."""

import json
from collections import Counter

from tests.chaos.crowd import Order
from tests.support.stores import psql

_LEDGER = """
    SELECT json_agg(entries) FROM (
        SELECT *, coalesce(reason, 'user') = 'user'
                  AND type IN ('position_opened', 'position_closed', 'order_placed',
                               'shares_bought', 'shares_sold')
                  AND NOT (type = 'position_opened' AND ref IN (
                      SELECT position_id FROM entry_orders WHERE position_id IS NOT NULL
                  )) AS ordered
        FROM ledger) entries"""

_FROZEN = """
    SELECT format('%s is left frozen', name) FROM instruments
    WHERE frozen OR settle_price IS NOT NULL
    UNION ALL
    SELECT format('match %s is left settling', id) FROM matches WHERE state = 'settling'"""


def read_ledger(database_url, league):
    return json.loads(psql(database_url, _LEDGER, league))


def orders_against_ledger(trader, ledger):
    """The entries that orders make must be exactly those that durable replies promised."""
    promised = Counter(_promised(order) for order in trader.orders if order.promise)
    booked = Counter(_booked(e) for e in ledger if e["user_id"] == trader.id and e["ordered"])
    for effect in (promised - booked).elements():
        yield f"{trader.name}: a durable order is lost: {effect}"
    for effect in (booked - promised).elements():
        yield f"{trader.name}: applied twice, or though refused: {effect}"


def pushes_against_ledger(trader, ledger):
    booked = {e["seq"]: e for e in ledger if e["user_id"] == trader.id}
    for heard in trader.heard:
        entry = booked.get(heard["seq"], {})
        told = (heard["type"], heard["at"], _cents(heard["balance"]))
        if told != (entry.get("type"), entry.get("at"), entry.get("balance")):
            yield f"{trader.name}: an entry was pushed and then taken back: {heard}"


def repeats(trader, count):
    """A sample of its durable orders, each of which must still get its first reply."""
    promised = [order for order in trader.orders if order.promise]
    for order in trader.random.sample(promised, min(count, len(promised))):
        first = order.promise
        again = Order(order.message)
        trader.pursue(again)
        if again.promise != {**first, "replayed": True}:
            yield f"{trader.name}: {order.message} first got {first}, and now {again.promise}"


def left_frozen(referee, database_url, league):
    yield from psql(database_url, _FROZEN, league).splitlines()
    for player in referee.insist("GET", "/api/instruments")["instruments"]:
        if player["state"] != "open":
            yield f"{player['name']} is shown as {player['state']}"


def audit(deployment):
    done = deployment.run("audit")
    if done.returncode:
        yield from (
            f"ftl audit: {line}" for line in (done.stdout + done.stderr).splitlines() or "?"
        )


def _promised(order):
    message, reply = order.message, order.promise
    match message["action"]:
        case "open":
            return "position_opened", reply["positionId"], _pips(reply["openPrice"]), 0
        case "close":
            profit = _cents(reply["realizedPnl"])
            return "position_closed", reply["positionId"], _pips(reply["closePrice"]), profit
        case "place":
            return "order_placed", reply["orderId"], _pips(reply["triggerPrice"]), 0
    kind, sign = ("shares_bought", -1) if message["side"] == "BUY" else ("shares_sold", 1)
    return kind, reply["tradeId"], _pips(reply["avgPrice"]), sign * _cents(reply["total"])


def _booked(entry):
    return entry["type"], entry["ref"], entry["price"], entry["amount"]


def _cents(money):
    return round(money * 100)


def _pips(price):
    return round(price * 10_000)
