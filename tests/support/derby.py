"""A hand-run match with enough players to get things wrong, and the admin's ways to mend them."""

import time

from tests.support.clients import request_id
from tests.support.waiting import eventually

SQUADS = {
    "nine": ("Harbour", "FWD"),
    "ten": ("Harbour", "MID"),
    "sub": ("Harbour", "FWD"),
    "own_keeper": ("Harbour", "GK"),
    "back": ("Hill", "DEF"),
    "keeper": ("Hill", "GK"),
}
#: Longer than the lag, so that what comes before and after it cannot be confused.
LAG, A_WHILE = 0.05, 0.08


class Derby:
    """Its clock is stopped, so that only news moves a price. Players go by their `SQUADS` names."""

    def __init__(self, admin, ids=None, *, begins=True, **fields):
        self.admin = admin
        self.ids = ids or {
            name: admin.add_instrument(name=name, team=team, role=role)["id"]
            for name, (team, role) in SQUADS.items()
        }
        starters = [id for name, id in self.ids.items() if name != "sub"]
        fields = {
            "instrumentIds": starters,
            "benchIds": [self.ids["sub"]],
            "lagSeconds": LAG,
        } | fields
        self.id = admin.post("/api/admin/matches", home="Harbour", away="Hill", **fields)["id"]
        self.route = f"/api/admin/matches/{self.id}"
        if begins:
            self.begin()

    def begin(self):
        self.admin.post(f"{self.route}/start")
        self.admin.post(f"{self.route}/pause")
        time.sleep(A_WHILE)

    def send(self, player, action, *also, **fields):
        time.sleep(A_WHILE)
        parts = [{"instrumentId": self.ids[name], "action": what} for name, what in also]
        event = {"instrumentId": self.ids[player], "action": action, "also": parts, **fields}
        return self.admin.http.post(
            f"{self.route}/events", json={"clientRequestId": request_id()} | event
        )

    def enter(self, player, action, *also, **fields):
        """Returns the id of the latest incident."""
        reply = self.send(player, action, *also, **fields)
        assert reply.status_code == 200, reply.text
        return max((each["id"] for each in self.incidents()), key=int)

    def goal(self, scorer, assist=None, **fields):
        also = [(scorer, "shot_on_target"), ("keeper", "goal_conceded")]
        return self.enter(scorer, "goal", *also, *[(assist, "assist")] * bool(assist), **fields)

    def try_edit(self, incident, **fields):
        named = {key: self.ids.get(value, value) for key, value in fields.items()}
        return self.admin.http.patch(f"{self.route}/incidents/{incident}", json=named)

    def edit(self, incident, **fields):
        reply = self.try_edit(incident, **fields)
        assert reply.status_code == 200, reply.text
        return reply.json()

    def finish(self, how="finish", **fields):
        self.admin.post(f"{self.route}/{how}", **fields)
        return self.over()

    def over(self):
        def is_over():
            view = self.view()
            return view["state"] in ("settled", "void") and not view["correcting"] and view

        return eventually(is_over)

    def view(self):
        return self.admin.get(f"/api/matches/{self.id}")

    def incidents(self):
        return self.admin.get(f"/api/matches/{self.id}/incidents")["incidents"]

    def stats(self):
        return {
            (player["name"], action): count
            for player in self.view()["players"]
            for action, count in player["stats"].items()
            if count
        }

    def on_pitch(self):
        return {player["name"] for player in self.view()["players"] if player["onPitch"]}

    def price(self, name):
        return self.admin.get(f"/api/instruments/{self.ids[name]}")["price"]

    def prices(self):
        return {name: self.price(name) for name in self.ids}


def gain(fan):
    return fan.portfolio()["equity"] - 10_000
