"""Putting a match right while it is on, through HTTP."""

import time

import pytest

from tests.support.clients import request_id
from tests.support.line_ups import DERBY
from tests.support.waiting import eventually

pytestmark = pytest.mark.usefixtures("audited")

#: Each correction and each close is rounded to the cent, and each move to the pip.
NOTHING = pytest.approx(0, abs=0.2)


@pytest.fixture
def match(admin):
    return admin.hand_run(DERBY)


def test_a_goal_is_one_incident_and_one_move(server, match):
    fan = server.sign_in()
    fan.open_position(match.ids["nine"], "short", lots=10, stopLoss=102)
    match.goal("nine", "ten")
    (goal,) = match.incidents()
    assert (goal["action"], goal["instrumentId"], goal["assistId"], goal["struckOff"]) == (
        "goal",
        match.ids["nine"],
        match.ids["ten"],
        False,
    )
    (closed,) = eventually(lambda: fan.positions("closed"))
    assert closed["closePrice"] == match.price("nine") == pytest.approx(111.94, abs=0.05)
    assert fan.corrections() == []


@pytest.mark.parametrize(
    ("edit", "stats"),
    [
        ({"instrumentId": "ten"}, {("ten", "goal"): 1, ("ten", "shot_on_target"): 1}),
        ({"instrumentId": "back", "action": "own_goal"}, {("back", "own_goal"): 1}),
    ],
)
def test_another_scorer_moves_no_money_between_those_who_traded_the_keeper(
    server, match, edit, stats
):
    goal, fans = match.goal("nine", "ten"), [server.sign_in(), server.sign_in()]
    for fan, direction in zip(fans, ("long", "short"), strict=True):
        fan.open_position(match.ids["keeper"], direction, lots=100)
    keeper, (before,) = match.price("keeper"), match.incidents()
    view = match.edit(goal, **edit)
    assert match.stats() == stats | {("keeper", "goal_conceded"): 1}
    assert (view["home"]["score"], view["away"]["score"], match.price("keeper")) == (1, 0, keeper)
    assert [match.incidents()[0][key] for key in ("id", "minute", "happenedAt")] == [
        before[key] for key in ("id", "minute", "happenedAt")
    ]
    match.finish()
    assert [fan.gain() for fan in fans] == [NOTHING, NOTHING]


def test_a_goal_given_to_the_other_team_is_conceded_by_the_other_keeper(match):
    view = match.edit(match.goal("nine", "ten"), instrumentId="back")
    assert (view["home"]["score"], view["away"]["score"]) == (0, 1)
    assert match.stats() == {
        ("back", "goal"): 1,
        ("back", "shot_on_target"): 1,
        ("own_keeper", "goal_conceded"): 1,
    }


def test_a_new_goal_soon_after_one_is_struck_off_is_a_new_goal(server, match):
    fan = server.sign_in()
    match.goal("nine")
    fan.open_position(match.ids["ten"], lots=10)
    match.enter("nine", "goal", ("nine", "shot_on_target"), ("keeper", "goal_conceded"), count=-1)
    match.goal("ten")
    assert [each["struckOff"] for each in match.incidents()] == [True, False]
    assert fan.gain() > 300
    assert fan.corrections() == []


def test_striking_off_and_restoring_are_undone_exactly_and_safe_to_repeat(server, match):
    before, goal, late = match.prices(), match.goal("nine", "ten"), server.sign_in()
    scored = match.prices()
    late.open_position(match.ids["nine"], lots=50)
    for is_struck, prices in ((True, before), (True, before), (False, scored)):
        match.edit(goal, struckOff=is_struck)
        assert match.prices() == prices
        assert late.gain() == NOTHING
    assert match.view()["revisions"] == 2


def test_a_request_that_is_repeated_after_a_later_change_does_not_undo_it(match):
    goal, once = match.goal("nine"), request_id()
    match.edit(goal, struckOff=True, clientRequestId=once)
    match.edit(goal, struckOff=False)
    assert match.edit(goal, struckOff=True, clientRequestId=once)["home"]["score"] == 1


def test_an_earlier_time_corrects_the_fills_between_and_sets_off_no_stop(server, match):
    holder, quick = server.sign_in(), server.sign_in()
    holder.open_position(match.ids["nine"], lots=10)
    time.sleep(DERBY.gap)
    really = round(time.time() * 1000)
    quick.open_position(match.ids["nine"], lots=10)
    goal = match.goal("nine")
    holder.open_position(match.ids["nine"], stopLoss=105, takeProfit=115)
    price, won = match.price("nine"), holder.gain()
    match.edit(goal, happenedAt=really)
    assert (match.price("nine"), holder.gain(), quick.gain()) == (price, won, NOTHING)
    assert (len(holder.positions()), holder.corrections()) == (2, [])


def test_a_goal_goes_only_to_one_who_was_on_the_pitch_then(match):
    goal = match.goal("nine")
    match.enter("ten", "sub_off", ("sub", "sub_on"))
    before = match.stats()
    for fields, status, words in [
        ({"instrumentId": "sub"}, 409, "not on the pitch then"),
        ({"assistId": "nine"}, 400, "another player"),
        ({"assistId": "back"}, 400, "same team"),
        ({"instrumentId": "nobody"}, 400, "not a player of this match"),
        ({"minute": 60}, 400, "still to come"),
        ({"happenedAt": 10**12}, 400, "not a time of this match"),
        ({"instrumentId": "ten", "reason": "a\nb"}, 400, "control characters"),
    ]:
        reply = match.try_edit(goal, **fields)
        assert (reply.status_code, words in reply.json()["message"]) == (status, True), reply.text
    assert (match.try_edit("99", struckOff=True).status_code, match.stats()) == (404, before)
    match.edit(goal, instrumentId="ten", assistId="nine")
    assert match.stats()["ten", "goal"] == match.stats()["nine", "assist"] == 1


def test_a_substitution_can_be_given_to_others(match):
    change = match.enter("ten", "sub_off", ("sub", "sub_on"))
    match.edit(change, instrumentId="nine")
    assert {"ten", "sub", "nine"} & match.on_pitch() == {"ten", "sub"}
    match.edit(change, struckOff=True)
    assert {"ten", "sub", "nine"} & match.on_pitch() == {"ten", "nine"}


def test_a_substituted_player_stays_off_when_his_red_card_is_undone(match):
    match.enter("ten", "sub_off", ("sub", "sub_on"))
    playing = match.on_pitch()
    match.enter("ten", "red_card")
    match.enter("ten", "red_card", count=-1)
    assert match.on_pitch() == playing


def test_a_second_yellow_is_no_red_without_the_first(match):
    first = match.enter("back", "yellow_card")
    match.enter("back", "red_card", secondYellow=True)
    sent_off = match.stats()
    match.edit(first, struckOff=True)
    assert (match.stats(), "back" in match.on_pitch()) == ({("back", "yellow_card"): 1}, True)
    assert [each["action"] for each in match.incidents()] == ["yellow_card"] * 2
    match.edit(first, struckOff=False)
    assert (match.stats(), "back" in match.on_pitch()) == (sent_off, False)


def test_a_starter_who_is_deactivated_before_kick_off_does_not_start(admin):
    match = admin.hand_run(DERBY, begins=False)
    admin.post(f"/api/admin/instruments/{match.ids['ten']}/deactivate")
    match.begin()
    assert "ten" not in match.on_pitch()


def test_a_goal_from_before_a_late_kick_off_corrects_those_who_saw_it(server, admin):
    match, fans = admin.hand_run(DERBY, begins=False), [server.sign_in() for _ in range(4)]
    holder, buyer, seller, shareholder = fans
    holder.open_position(match.ids["nine"], lots=10)
    kept = seller.open_position(match.ids["keeper"], lots=10)
    time.sleep(DERBY.gap)
    scored = time.time()
    time.sleep(DERBY.gap)
    buyer.open_position(match.ids["nine"], lots=100)
    seller.close_position(kept["positionId"])
    shareholder.order("/api/trades", instrumentId=match.ids["nine"], side="BUY", shares=20)
    match.begin()
    keeper = match.price("keeper")
    goal = match.goal("nine")
    match.edit(goal, happenedAt=round(scored * 1000))
    conceded = 50 * (match.price("keeper") - keeper)
    match.finish()
    assert holder.gain() > 500
    assert [buyer.gain(), shareholder.gain()] == [pytest.approx(0, abs=5)] * 2
    assert seller.gain() == pytest.approx(conceded, abs=1)
    match.edit(goal, struckOff=True)
    assert [fan.gain() for fan in fans] == [pytest.approx(0, abs=5)] * 4


def test_a_whistle_within_the_lag_of_kick_off_leaves_an_earlier_buyer_no_drift(server, admin):
    match, fan = admin.hand_run(DERBY, begins=False, lagSeconds=120), server.sign_in()
    fan.open_position(match.ids["nine"], lots=10)
    admin.post(f"{match.route}/start")
    goal = match.goal("nine")
    match.finish()
    assert fan.gain() == pytest.approx(0, abs=2)
    match.edit(goal, struckOff=True)
    assert fan.gain() == pytest.approx(0, abs=2)


def test_a_fan_who_restarted_after_a_mistake_is_back_where_she_was(server, match):
    fan = server.sign_in()
    fan.open_position(match.ids["nine"], "short", lots=190)
    before = fan.gain()
    goal = match.goal("nine")
    eventually(lambda: fan.portfolio()["balance"] == 0)
    fan.order("/api/me/restart")
    match.edit(goal, struckOff=True)
    assert fan.gain() - before == NOTHING


def test_a_script_cannot_undo_an_admins_ruling_or_count_its_goal_twice(admin, match):
    def count(scorer):
        stats = {name: {"goal": int(name == scorer)} for name in ("nine", "ten")}
        players = [{"instrumentId": match.ids[name], "stats": its} for name, its in stats.items()]
        admin.call("PUT", f"{match.route}/counts", json={"players": players})

    count("nine")
    (goal,) = match.incidents()
    match.edit(goal["id"], instrumentId="ten")
    for scorer in ("nine", "ten", None):
        count(scorer)
        assert (match.stats(), match.view()["home"]["score"]) == ({("ten", "goal"): 1}, 1)
        assert [each["id"] for each in match.incidents()] == [goal["id"]]


@pytest.mark.parametrize("first", [(), ("keeper",), ("keeper", "ten"), ("nine",)])
def test_a_scripts_goal_is_one_incident_whichever_of_its_parts_is_counted_first(
    admin, match, first
):
    stats = {
        "nine": {"goal": 1, "shot_on_target": 1},
        "ten": {"assist": 1},
        "keeper": {"goal_conceded": 1},
    }
    for names in (first, stats):
        players = [{"instrumentId": match.ids[name], "stats": stats[name]} for name in names]
        admin.call("PUT", f"{match.route}/counts", json={"players": players})
    (goal,) = (each for each in match.incidents() if not each["struckOff"])
    match.edit(goal["id"], struckOff=True)
    assert match.stats() == {}
