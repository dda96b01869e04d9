"""Fans who trade through every fault, repeating each order with its id until they know its fate."""

import random
import time
from collections import Counter
from contextlib import ExitStack, suppress
from dataclasses import dataclass

import httpx
from websockets.exceptions import WebSocketException
from websockets.sync.client import connect

from tests.support.clients import Client, Socket, request_id
from tests.support.waiting import PATIENCE_SECONDS

#: No process is paused for nearly as long, so this much silence is a hang.
HANG_SECONDS = 30
RETRY_SECONDS = 0.1
THINK_SECONDS = (0.1, 0.4)
PATHS = {
    "open": "/api/positions/open",
    "close": "/api/positions/{positionId}/close",
    "place": "/api/orders",
    "trade": "/api/trades",
}


class Dropped(Exception):
    """The connection failed, so the order may or may not have been carried out."""


@dataclass
class Order:
    message: dict
    #: The reply that said `durable: true`.
    promise: dict | None = None
    #: Whether an attempt ended without telling what became of it.
    was_in_doubt: bool = False


class Caller:
    """One user, who calls whichever API process answers."""

    def __init__(self, fleet, name, seed, **profile):
        self.name = name
        self.random = random.Random(f"{seed} {name}")
        self._fleet = fleet
        self._profile = profile
        self._client = Client("")
        self._client.http.timeout = HANG_SECONDS
        self.id = self.insist("POST", "/api/auth/dev", name=name, **profile)["user"]["id"]

    def call(self, method, path, /, **body):
        """The status and the body."""
        url = self.random.choice(self._fleet.of("api")).server.url
        if url is None:
            raise Dropped
        try:
            response = self._client.http.request(method, url + path, json=body or None)
        except httpx.TimeoutException:
            raise AssertionError(f"{path} hung for {HANG_SECONDS} seconds") from None
        except httpx.TransportError:
            raise Dropped from None
        assert response.status_code != 500, f"{path} failed: {response.text}"
        if response.status_code == 401:
            # An access token does not last as long as a long run.
            self.call("POST", "/api/auth/dev", name=self.name, **self._profile)
            raise Dropped
        reply = response.json()
        if "accessToken" in reply:
            self._client.http.headers["Authorization"] = f"Bearer {reply['accessToken']}"
        return response.status_code, reply

    def insist(self, method, path, /, **body):
        deadline = time.monotonic() + PATIENCE_SECONDS
        while time.monotonic() < deadline:
            with suppress(Dropped):
                status, reply = self.call(method, path, **body)
                if status != 503:
                    assert status == 200, f"{path}: {reply}"
                    return reply
            time.sleep(RETRY_SECONDS)
        raise AssertionError(f"{path} was still unavailable after {PATIENCE_SECONDS} seconds")

    def close(self):
        self._client.close()


class Trader(Caller):
    """Trades over HTTP."""

    def __init__(self, fleet, name, seed, players):
        super().__init__(fleet, name, seed)
        self.orders = []
        #: How each attempt ended.
        self.outcomes = Counter()
        #: The ledger entries that were pushed to it.
        self.heard = []
        #: When it sent the latest attempt that made a new durable change, and when it was told.
        self.last_success = (0.0, 0.0)
        self._prices = dict.fromkeys(players, 100.0)
        self._positions = []

    def trade(self, stop):
        while not stop.wait(self.random.uniform(*THINK_SECONDS)):
            self.place(self._invent(), stop)

    def place(self, message, stop=None):
        order = Order({**message, "clientRequestId": request_id()})
        self.orders.append(order)
        self.pursue(order, stop)
        return order

    def pursue(self, order, stop=None):
        """Repeat it until it is durable or refused. Without `stop`, that must not take long."""
        deadline = time.monotonic() + PATIENCE_SECONDS
        while (outcome := self._attempt(order)) not in ("durable", "replayed", "refused"):
            order.was_in_doubt = True
            if stop is None:
                assert time.monotonic() < deadline, f"{order} is still {outcome}"
            elif stop.is_set():
                return
            time.sleep(RETRY_SECONDS)

    def send(self, message):
        body = {name: message[name] for name in message.keys() - {"action", "positionId"}}
        return self.call("POST", PATHS[message["action"]].format(**message), **body)

    def _attempt(self, order):
        sent = time.monotonic()
        try:
            status, reply = self.send(order.message)
        except Dropped:
            outcome = "dropped"
        else:
            assert status not in (400, 500), f"{order.message} got {reply}"
            if status != 200:
                outcome = "unavailable" if status == 503 else "refused"
            elif not reply["durable"]:
                outcome = "not yet durable"
            else:
                outcome = "replayed" if reply["replayed"] else "durable"
                self._remember(order, reply)
        if outcome == "durable":
            self.last_success = (sent, time.monotonic())
        self.outcomes[outcome] += 1
        return outcome

    def _remember(self, order, reply):
        order.promise = reply
        if order.message["action"] == "open":
            self._positions.append(reply["positionId"])
            self._prices[order.message["instrumentId"]] = reply["openPrice"]

    def _invent(self):
        dice = self.random
        if len(self._positions) > dice.randint(0, 8):
            # Unlike a whole close, a partial one would not be refused if it were applied twice.
            if dice.random() < 0.3:
                return {"action": "close", "positionId": self._positions[-1], "lotSize": 0.01}
            return {"action": "close", "positionId": self._positions.pop(0)}
        player = dice.choice(list(self._prices))
        opening = {
            "instrumentId": player,
            "direction": dice.choice(["long", "short"]),
            "lotSize": dice.randint(20, 200) / 100,
        }
        match dice.choices(["open", "trail", "place", "trade"], [4, 3, 1, 3])[0]:
            case "open":
                return {"action": "open", **opening}
            case "trail":
                return {"action": "open", **opening, "trailingStop": dice.randint(1, 6)}
            case "place":
                level = round(self._prices[player] * dice.uniform(0.97, 1.03), 2)
                is_better = (level < self._prices[player]) == (opening["direction"] == "long")
                kind = "limit" if is_better else "stop"
                return {"action": "place", **opening, "type": kind, "triggerPrice": level}
        side = dice.choice(["BUY", "SELL"])
        return {"action": "trade", "instrumentId": player, "side": side, "shares": 1}


class SocketTrader(Trader):
    """Trades over a socket to a `ws` process."""

    def __init__(self, *arguments):
        super().__init__(*arguments)
        self._socket = None
        self._sockets = ExitStack()

    def send(self, message):
        if message["action"] == "place":
            return super().send(message)
        try:
            self._socket = self._socket or self._connect()
            self._socket.send(**message)
            return self._result_of(message["clientRequestId"])
        except TimeoutError:
            raise AssertionError(f"a socket hung for {HANG_SECONDS} seconds") from None
        except (OSError, EOFError, WebSocketException):
            self._socket = None
            self._sockets.close()
            raise Dropped from None

    def _connect(self):
        gateway = self.random.choice(self._fleet.of("ws")).server.gateway_url
        status, ticket = self.call("POST", "/api/ws/token")
        if status != 200 or gateway is None:
            raise Dropped
        url = f"{gateway}?token={ticket['token']}"
        options = {"proxy": None, "max_queue": None, "close_timeout": 1}
        connecting = connect(url, open_timeout=HANG_SECONDS, **options)
        return Socket(self._sockets.enter_context(connecting))

    def _result_of(self, request):
        deadline = time.monotonic() + HANG_SECONDS
        while True:
            news = self._socket.receive(max(deadline - time.monotonic(), 0))
            if news["type"] == "account":
                self.heard.append(news["entry"])
            elif news["type"] == "result" and news["clientRequestId"] == request:
                return news["status"], news["body"]

    def close(self):
        self._sockets.close()
        super().close()
