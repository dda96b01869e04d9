"""A match that is run by hand through a server's admin routes. `Client.hand_run` makes one."""

import time
import uuid

from tests.support.waiting import eventually


class ServedMatch:
    """A player is given by his name or his id. Each id is in `ids`, and is an attribute too."""

    def __init__(self, admin, match_id, ids, gap):
        self.admin, self.id, self.ids, self.gap = admin, match_id, ids, gap
        self.route = f"/api/admin/matches/{match_id}"
        vars(self).update(ids)

    def begin(self):
        """Kick off and stop the clock, so that only news moves a price."""
        self.admin.post(f"{self.route}/start")
        self.admin.post(f"{self.route}/pause")
        time.sleep(self.gap)
        return self

    def send(self, player, action, *also, **fields):
        """Each of `also` is a player and an action. Returns the raw response."""
        time.sleep(self.gap)
        event, *parts = (
            {"instrumentId": self.ids.get(who, who), "action": what}
            for who, what in ((player, action), *also)
        )
        event |= {"clientRequestId": uuid.uuid4().hex, "also": parts, **fields}
        return self.admin.http.post(f"{self.route}/events", json=event)

    def count(self, *players, **fields):
        return self.admin.http.put(f"{self.route}/counts", json={"players": players, **fields})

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
