"""Late news as fans meet it: through HTTP, on a real server."""

import time

import pytest

from tests.support.line_ups import STRIKER
from tests.support.waiting import eventually

#: Each correction and each close is rounded to the cent.
NOTHING = pytest.approx(0, abs=0.03)


def gain(fan):
    return fan.portfolio()["balance"] - 10_000


@pytest.mark.parametrize(("lag", "fields"), [(60, {}), (0, {"secondsAgo": 180})])
def test_a_fan_who_buys_just_after_seeing_a_goal_gains_nothing(server, admin, lag, fields):
    match, fan = admin.hand_run(STRIKER, lagSeconds=lag), server.sign_in()
    opened = fan.open_position(match.striker, lots=100)
    match.enter("striker", "goal", **fields)
    (correction,) = eventually(lambda: fan.corrections())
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
    match, fan = admin.hand_run(STRIKER, lagSeconds=lag), server.sign_in()
    opened = fan.open_position(match.striker, lots=100)
    time.sleep(0.01)
    match.enter("striker", "goal", **fields)
    fan.close_position(opened["positionId"])
    assert gain(fan) > 3_500
    assert fan.corrections() == []


def test_a_fan_who_saw_the_whistle_is_not_paid_the_drift_that_it_takes_back(server, admin):
    match, fan = admin.hand_run(STRIKER, lagSeconds=600), server.sign_in()
    admin.post(f"{match.route}/start")
    fan.open_position(match.striker, lots=100)
    admin.post(f"{match.route}/finish")
    (closed,) = eventually(lambda: fan.positions("closed"))
    assert closed["closePrice"] > closed["openPrice"] + 1
    assert {entry["event"]["action"] for entry in fan.corrections()} == {"clock"}
    # The last of three slices may, very rarely, be dated after his fill.
    assert abs(gain(fan)) < 0.5 * 500 * (closed["closePrice"] - closed["openPrice"])


def test_a_goal_entered_by_mistake_washes_a_fan_out_and_taking_it_back_repays_him(
    server, admin, module_deployment
):
    match, fan = admin.hand_run(STRIKER, lagSeconds=0.2), server.sign_in()
    fan.open_position(match.striker, "short", lots=190)
    time.sleep(0.25)
    match.enter("striker", "goal")
    (closed,) = eventually(lambda: fan.positions("closed"))
    assert closed["closedBy"] == "washout"
    assert gain(fan) < -7_000

    time.sleep(0.25)
    match.enter("striker", "goal", count=-1)
    (correction,) = eventually(lambda: fan.corrections())
    assert (correction["event"]["action"], correction["event"]["count"]) == ("goal", -1)
    assert gain(fan) == NOTHING
    assert fan.positions() == []
    assert module_deployment.run("audit").returncode == 0
