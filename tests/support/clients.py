"""Blocking HTTP and socket clients. Bodies and replies keep the API's own field names."""

import json
import time
import uuid
from contextlib import ExitStack, contextmanager, suppress

import httpx
import msgpack
from websockets.sync.client import connect

from tests.support.line_ups import TRIO
from tests.support.served_match import ServedMatch
from tests.support.waiting import PATIENCE_SECONDS


def request_id():
    return uuid.uuid4().hex


class Client:
    """The named calls insist on 200 and return its body; `http` gives the raw response."""

    def __init__(self, url):
        # Loading certificates for plain HTTP would take longer than most tests.
        self.http = httpx.Client(
            base_url=url, timeout=PATIENCE_SECONDS, trust_env=False, verify=False
        )
        self.user = self.token = None
        self._sockets = ExitStack()

    @property
    def id(self):
        return self.user["id"]

    def sign_in(self, name, **fields):
        return self.enter("/api/auth/dev", name=name, **fields)

    def enter(self, path, /, **body):
        """Sign in by any route."""
        session = self.post(path, **body)
        self.user, self.token = session["user"], session["accessToken"]
        self.http.headers["Authorization"] = f"Bearer {self.token}"
        return self

    def call(self, method, path, **options):
        response = self.http.request(method, path, **options)
        assert response.status_code == 200, f"{method} {path}: {response} {response.text}"
        return response.json()

    def get(self, path, /, **query):
        return self.call("GET", path, params=query or None)

    def post(self, path, /, **body):
        return self.call("POST", path, json=body)

    def patch(self, path, /, **body):
        return self.call("PATCH", path, json=body)

    def order(self, path, /, **body):
        return self.post(path, **{"clientRequestId": request_id(), **body})

    def open_position(self, instrument_id, direction="long", lots=1, **fields):
        body = {"instrumentId": instrument_id, "direction": direction, "lotSize": lots}
        return self.order("/api/positions/open", **body, **fields)

    def close_position(self, position_id, **fields):
        return self.order(f"/api/positions/{position_id}/close", **fields)

    def portfolio(self):
        return self.get("/api/portfolio")

    def positions(self, status="open"):
        return self.get("/api/positions", status=status, limit=1000)["positions"]

    def ledger(self):
        entries = []
        while page := self.get("/api/ledger", after=len(entries), limit=1000)["entries"]:
            assert page[0]["seq"] > len(entries), "the ledger's pages do not advance"
            entries += page
        return entries

    def corrections(self):
        return [entry for entry in self.ledger() if entry["type"] == "late_news"]

    def gain(self):
        return self.portfolio()["equity"] - 10_000

    def add_instrument(self, price=100, **fields):
        """For an admin. The crowd does not move its price, unless `kMod` is given."""
        player = {"name": f"Player {uuid.uuid4().hex[:8]}", "team": "Harbour", "role": "FWD"}
        body = {**player, "basePrice": price, "kMod": 0, **fields}
        added = self.http.post("/api/admin/instruments", json=body)
        # Tests that share a game use the same names.
        if added.status_code == 409:
            added = self.http.post("/api/admin/instruments", json={**body, "namesake": True})
        return added.raise_for_status().json()

    def squad(self, line_up=TRIO, **fields):
        """For an admin. Lists its players, and returns their ids, by name."""
        return {
            name: self.add_instrument(name=name, team=team, role=role, namesake=True, **fields)[
                "id"
            ]
            for name, (team, role, _) in line_up.players.items()
        }

    def hand_run(self, line_up=TRIO, ids=None, *, begins=True, **fields):
        """For an admin. Its players are new, unless their `ids` are given."""
        ids, (home, away) = ids or self.squad(line_up), line_up.teams
        terms = {
            "home": home,
            "away": away,
            "instrumentIds": line_up.ids(ids, starts=True),
            "benchIds": line_up.ids(ids, starts=False),
            "lagSeconds": line_up.lag,
        }
        made = self.post("/api/admin/matches", **terms | fields)
        match = ServedMatch(self, made["id"], ids, line_up.gap)
        return match.begin() if begins else match

    def set_price(self, instrument_id, price):
        path = f"/api/admin/instruments/{instrument_id}/price"
        return self.call("PUT", path, json={"price": price})

    @contextmanager
    def settings(self, **changes):
        """For an admin. The game's settings are changed for the length of the block."""
        before = self.get("/api/admin/settings")
        self.patch("/api/admin/settings", **changes)
        try:
            yield
        finally:
            self.patch("/api/admin/settings", **{name: before[name] for name in changes})

    def socket(self, server_url=None, language=None, **options):
        """Connect where the API says, or else to the server at `server_url`."""
        ticket = self.post("/api/ws/token")
        url = ticket["url"]
        if server_url:
            address = httpx.URL(server_url).netloc.decode()
            url = f"ws://{address}/ws/prices?token={ticket['token']}"
        url += f"&language={language}" if language else ""
        options = {"proxy": None, "max_queue": None, "open_timeout": PATIENCE_SECONDS, **options}
        return Socket(self._sockets.enter_context(connect(url, close_timeout=1, **options)))

    def close(self):
        self._sockets.close()
        self.http.close()


class Socket:
    """Messages are dicts. A binary price becomes `{"type": "price", idx, price, at, state}`."""

    def __init__(self, connection):
        self.connection = connection
        self._unclaimed = []

    def send(self, action, **fields):
        self.connection.send(json.dumps({"action": action, **fields}))

    def receive(self, seconds=PATIENCE_SECONDS):
        frame = self.connection.recv(seconds)
        if isinstance(frame, str):
            return json.loads(frame)
        idx, price, at, state = msgpack.unpackb(frame)
        return {"type": "price", "idx": idx, "price": price, "at": at, "state": state}

    def expect(self, kind, where=lambda message: True, **fields):
        """The first such message that no earlier call has taken."""
        wanted = {"type": kind, **fields}.items()
        deadline = time.monotonic() + PATIENCE_SECONDS
        seen = 0
        while True:
            if seen == len(self._unclaimed):
                assert time.monotonic() < deadline, f"no {wanted} in {self._unclaimed[-20:]}"
                with suppress(TimeoutError):
                    self._unclaimed.append(self.receive(seconds=1))
                continue
            message = self._unclaimed[seen]
            if wanted <= message.items() and where(message):
                return self._unclaimed.pop(seen)
            seen += 1

    def order(self, action, **fields):
        """Send an order, and return its `result` message."""
        fields.setdefault("clientRequestId", request_id())
        self.send(action, **fields)
        return self.expect("result", clientRequestId=fields["clientRequestId"])
