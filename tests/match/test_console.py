"""What the match console asks of the API: line-ups, and events of several parts."""

import pytest

from tests.support.clients import request_id
from tests.support.waiting import eventually


def conceded(match):
    return [{"instrumentId": match.keeper, "action": "goal_conceded"}]


def test_a_goal_and_its_concession_come_and_go_together(admin):
    match = admin.hand_run()
    before, once = match.prices(), request_id()
    for _ in range(2):
        view = match.send(match.striker, "goal", also=conceded(match), clientRequestId=once).json()
    goal, concession = view["events"]
    assert (goal["action"], concession["action"]) == ("goal", "goal_conceded")
    assert (goal["at"], view["home"]["score"]) == (concession["at"], 1)
    assert match.prices()["keeper"] < before["keeper"] - 2
    view = match.send(match.striker, "goal", count=-1, also=conceded(match)).json()
    assert (match.prices(), view["home"]["score"]) == (before, 0)


def test_one_part_that_cannot_be_refuses_them_all(admin):
    match = admin.hand_run(actions=["goal", "assist"])
    benched = [{"instrumentId": match.substitute, "action": "assist"}]
    refused = match.send(match.striker, "goal", also=benched).json()
    assert (refused["error"], refused["instrumentId"]) == ("conflict", match.substitute)
    refused = match.send(match.striker, "goal", also=conceded(match)).json()
    assert (refused["error"], refused["field"]) == ("invalid_request", "also[0].action")
    assert match.view()["events"] == []


@pytest.mark.parametrize("penalty", [True, False])
def test_a_fan_who_trades_once_a_penalty_is_given_gains_nothing(server, admin, penalty):
    match, fan = admin.hand_run(), server.sign_in()
    opened = [fan.open_position(match.striker), fan.open_position(match.keeper, "short")]
    match.send(match.striker, "goal", also=conceded(match), penalty=penalty)
    for position in opened:
        fan.close_position(position["positionId"])
    gain = fan.portfolio()["balance"] - 10_000
    assert gain == pytest.approx(0, abs=0.05) if penalty else gain > 40
    eventually(lambda: len(fan.corrections()) == 2 * penalty)


def test_line_ups_can_be_picked_until_kick_off(admin):
    match = admin.hand_run(begins=False, lagSeconds=7)
    signing, path = admin.add_instrument()["id"], f"{match.route}/line-ups"
    picked = {"instrumentIds": [match.substitute, match.keeper], "benchIds": [signing]}
    admin.call("PUT", path, json=picked | {"actions": ["goal"]})
    view = match.begin().view()
    on_pitch = {each["instrumentId"]: each["onPitch"] for each in view["players"]}
    assert on_pitch == {match.substitute: True, match.keeper: True, signing: False}
    assert (view["actions"], view["lagSeconds"]) == (["goal"], 7)
    assert admin.http.put(path, json=picked).json()["state"] == "live"
