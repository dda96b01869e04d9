"""Late news as fans meet it: through HTTP, on a real server."""

import time

import pytest

from tests.support.waiting import eventually

#: Each correction and each close is rounded to the cent.
NOTHING = pytest.approx(0, abs=0.03)


@pytest.fixture(scope="module")
def admin(server):
    return server.admin()


class Match:
    """One striker, with the clock stopped so that only events move his price."""

    def __init__(self, admin, lag):
        self.admin, self.striker = admin, admin.add_instrument()["id"]
        teams = {"home": "Harbour", "away": "Hill", "instrumentIds": [self.striker]}
        made = admin.post("/api/admin/matches", **teams, lagSeconds=lag)
        self.route = f"/api/admin/matches/{made['id']}"
        admin.post(f"{self.route}/start")
        admin.post(f"{self.route}/pause")

    def goal(self, **fields):
        self.admin.order(f"{self.route}/events", instrumentId=self.striker, action="goal", **fields)


def corrections(fan):
    return [entry for entry in fan.ledger() if entry["type"] == "late_news"]


def gain(fan):
    return fan.portfolio()["balance"] - 10_000


@pytest.mark.parametrize(("lag", "fields"), [(60, {}), (0, {"secondsAgo": 180})])
def test_a_fan_who_buys_just_after_seeing_a_goal_gains_nothing(server, admin, lag, fields):
    match, fan = Match(admin, lag), server.sign_in()
    opened = fan.open_position(match.striker, lots=100)
    match.goal(**fields)
    (correction,) = eventually(lambda: corrections(fan))
    assert fan.close_position(opened["positionId"])["realizedPnl"] > 3_500
    assert gain(fan) == NOTHING
    assert correction["instrumentId"] == match.striker
    assert (correction["event"]["action"], correction["event"]["count"]) == ("goal", 1)
    eventually(
        lambda: any(
            n["kind"] == "late_news" for n in fan.get("/api/notifications")["notifications"]
        )
    )


@pytest.mark.parametrize(("lag", "fields"), [(0, {}), (60, {"secondsAgo": 0})])
def test_a_fan_keeps_a_goal_that_was_not_late_for_him(server, admin, lag, fields):
    match, fan = Match(admin, lag), server.sign_in()
    opened = fan.open_position(match.striker, lots=100)
    time.sleep(0.01)
    match.goal(**fields)
    fan.close_position(opened["positionId"])
    assert gain(fan) > 3_500
    assert corrections(fan) == []


def test_a_fan_who_saw_the_whistle_is_not_paid_the_drift_that_it_takes_back(server, admin):
    match, fan = Match(admin, lag=600), server.sign_in()
    admin.post(f"{match.route}/start")
    fan.open_position(match.striker, lots=100)
    admin.post(f"{match.route}/finish")
    (closed,) = eventually(lambda: fan.positions("closed"))
    assert closed["closePrice"] > closed["openPrice"] + 1
    assert {entry["event"]["action"] for entry in corrections(fan)} == {"clock"}
    # The last of three slices may, very rarely, be dated after his fill.
    assert abs(gain(fan)) < 0.5 * 500 * (closed["closePrice"] - closed["openPrice"])


def test_a_goal_entered_by_mistake_washes_a_fan_out_and_taking_it_back_repays_him(
    server, admin, module_deployment
):
    match, fan = Match(admin, lag=0.2), server.sign_in()
    fan.open_position(match.striker, "short", lots=190)
    time.sleep(0.25)
    match.goal()
    (closed,) = eventually(lambda: fan.positions("closed"))
    assert closed["closedBy"] == "washout"
    assert gain(fan) < -7_000

    time.sleep(0.25)
    match.goal(count=-1)
    (correction,) = eventually(lambda: corrections(fan))
    assert (correction["event"]["action"], correction["event"]["count"]) == ("goal", -1)
    assert gain(fan) == NOTHING
    assert fan.positions() == []
    assert module_deployment.run("audit").returncode == 0
