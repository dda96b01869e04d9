"""A small match that is run through the admin routes."""

from tests.support.clients import request_id


class HandRun:
    """Harbour's striker, with a substitute, against Hill's keeper."""

    def __init__(self, admin, **fields):
        self.admin = admin
        self.striker, self.substitute = (admin.add_instrument()["id"] for _ in range(2))
        self.keeper = admin.add_instrument(team="Hill", role="GK")["id"]
        players = {"instrumentIds": [self.striker, self.keeper], "benchIds": [self.substitute]}
        made = admin.post("/api/admin/matches", home="Harbour", away="Hill", **players, **fields)
        self.id, self.route = made["id"], f"/api/admin/matches/{made['id']}"

    def begin(self):
        """Kick off and stop the clock, so that only news moves a price."""
        self.admin.post(f"{self.route}/start")
        self.admin.post(f"{self.route}/pause")
        return self

    def view(self):
        return self.admin.get(f"/api/matches/{self.id}")

    def prices(self):
        ids = (self.striker, self.substitute, self.keeper)
        return {each: self.admin.get(f"/api/instruments/{each}")["price"] for each in ids}

    def enter(self, player, action, **fields):
        event = {"instrumentId": player, "action": action, "clientRequestId": request_id()}
        return self.admin.http.post(f"{self.route}/events", json=event | fields)

    def count(self, *players, **fields):
        return self.admin.http.put(f"{self.route}/counts", json={"players": players, **fields})


def corrections(fan):
    return [entry for entry in fan.ledger() if entry["type"] == "late_news"]
