"""A crowd that trades over sockets until it is stopped, and remembers what it was promised."""

import random
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress

from websockets.exceptions import ConnectionClosed

from tests.support.clients import request_id

#: Keeps a trader bounded even if nothing stops it.
MAX_ORDERS = 5_000


class Trader:
    def __init__(self, client, instrument_ids, seed):
        self.name = client.user["name"]
        self.socket = client.socket()
        #: Each order that was answered `durable: true`, with its reply.
        self.durable = []
        #: Every order sent, whatever became of it.
        self.sent = []
        self._instrument_ids = instrument_ids
        self._random = random.Random(seed)

    def trade(self, stop):
        held = []
        with suppress(ConnectionClosed):
            while not stop.is_set() and len(self.sent) < MAX_ORDERS:
                order = self._next_order(held)
                self.sent.append(order)
                reply = self.socket.order(**order)["body"]
                if reply.get("durable"):
                    self.durable.append((order, reply))
                    if order["action"] == "open":
                        held.append(reply["positionId"])

    def _next_order(self, held):
        if len(held) > self._random.randint(0, 5):
            order = {"action": "close", "positionId": held.pop(0)}
        else:
            order = {
                "action": "open",
                "instrumentId": self._random.choice(self._instrument_ids),
                "direction": self._random.choice(["long", "short"]),
                "lotSize": self._random.randint(1, 300) / 100,
            }
        return {**order, "clientRequestId": request_id()}


@contextmanager
def crowd_trading(server, instrument_ids, size):
    stop = threading.Event()
    traders = [Trader(server.sign_in(), instrument_ids, seed) for seed in range(size)]
    with ThreadPoolExecutor(size) as threads:
        trading = [threads.submit(trader.trade, stop) for trader in traders]
        try:
            yield traders
        finally:
            stop.set()
    for each in trading:
        each.result()


def assert_promises_kept(server, traders):
    """Each durable order is there, once, and its id still gives the first reply."""
    assert any(trader.durable for trader in traders), "no order was durable"
    for trader in traders:
        client = server.sign_in(trader.name)
        positions = {each["positionId"]: each for each in client.positions("open")}
        closed = {each["positionId"]: each for each in client.positions("closed")}
        positions |= closed
        ledger = client.ledger()

        socket = client.socket()
        for order, first in trader.durable:
            again = socket.order(**order)["body"]
            assert again == {**first, "replayed": True}
            if order["action"] == "open":
                assert positions[first["positionId"]]["openPrice"] == first["openPrice"]
            else:
                assert closed[first["positionId"]]["realizedPnl"] == first["realizedPnl"]

        assert len(positions) <= sum(order["action"] == "open" for order in trader.sent)
        assert client.ledger() == ledger
        cents = sum(round(entry["amount"] * 100) for entry in ledger)
        assert round(client.portfolio()["balance"] * 100) == cents
