"""Whatever a route's path or body can name, for tests that call every route."""

import uuid
from functools import cached_property

from tests.support.outreach import silent_channel

PASSWORD = "long enough to pass"


def new_name():
    return f"fan-{uuid.uuid4().hex[:12]}"


class Things:
    """Real things, made on first use. Those that have an owner are the fan's."""

    #: Only a vendor makes offers, and this game has none.
    offer_id = "none"

    def __init__(self, server, admin, fan):
        self.server, self.admin, self.fan = server, admin, fan

    @cached_property
    def instrument_id(self):
        return self.admin.add_instrument()["id"]

    @cached_property
    def teams(self):
        """New ones, since other rows' players would make too large a squad."""
        return [self.admin.add_instrument(team=new_name())["team"] for _ in range(2)]

    @property
    def opening(self):
        return {"instrumentId": self.instrument_id, "direction": "long", "lotSize": 0.01}

    @property
    def entry(self):
        return {**self.opening, "type": "limit", "triggerPrice": 50}

    @property
    def purchase(self):
        return {"instrumentId": self.instrument_id, "side": "BUY", "shares": 1}

    @cached_property
    def position_id(self):
        return self.fan.order("/api/positions/open", **self.opening)["positionId"]

    @cached_property
    def order_id(self):
        return self.fan.order("/api/orders", **self.entry)["orderId"]

    @cached_property
    def announcement_id(self):
        return self.admin.order("/api/admin/announcements", text="Hello")["id"]

    @cached_property
    def channel_id(self):
        return self.admin.post("/api/admin/channels", **silent_channel())["id"]

    @cached_property
    def key_id(self):
        return self.fan.post("/api/keys", name="Spare", scope="read")["id"]

    @cached_property
    def login_id(self):
        again = self.server.sign_in(self.fan.user["name"])
        return next(each["id"] for each in again.get("/api/me/logins")["logins"] if each["current"])

    @cached_property
    def invite(self):
        return self.admin.post("/api/admin/invites")

    @property
    def invite_id(self):
        return self.invite["id"]

    @property
    def registration(self):
        code = self.admin.post("/api/admin/invites")["code"]
        return {"username": new_name(), "password": PASSWORD, "inviteCode": code}

    def registered(self):
        return self.server.visitor().enter("/api/auth/register", **self.registration)

    @cached_property
    def bystander(self):
        """Someone with a password, who is none of the callers."""
        return self.registered()

    @property
    def user_id(self):
        return self.bystander.id

    @cached_property
    def reset_code(self):
        return self.admin.post(f"/api/admin/users/{self.user_id}/reset-link")["code"]

    @property
    def refresh_token(self):
        return self.server.visitor().post("/api/auth/dev", name=new_name())["refreshToken"]

    @cached_property
    def group_id(self):
        """The bystander is in it too."""
        group = self.fan.post("/api/groups", name="Harbour End")
        self.bystander.post("/api/groups/join", code=group["code"])
        return group["id"]

    @cached_property
    def table_id(self):
        return self.admin.post("/api/admin/tables")["id"]

    @cached_property
    def group_code(self):
        """Of a group that none of the callers is in."""
        return self.bystander.post("/api/groups", name="Hill End")["code"]

    @cached_property
    def scheduled(self):
        return self.admin.hand_run(begins=False)

    @cached_property
    def live(self):
        return self.admin.hand_run()

    @property
    def match_id(self):
        return self.live.id

    @cached_property
    def incident_id(self):
        return self.live.send("striker", "goal").json()["events"][-1]["incidentId"]
