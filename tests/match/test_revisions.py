"""Putting a match right after its whistle, and voiding it, through HTTP."""

import json
import time

import httpx
import pytest

from tests.support.line_ups import DERBY
from tests.support.stores import psql
from tests.support.waiting import eventually

pytestmark = pytest.mark.usefixtures("audited")

NOTHING = pytest.approx(0, abs=0.2)


@pytest.fixture
def match(admin):
    return admin.hand_run(DERBY)


def holders(server, match):
    fans = [server.sign_in() for _ in range(4)]
    fans[0].open_position(match.ids["nine"], lots=10)
    fans[1].open_position(match.ids["ten"], lots=10)
    fans[2].open_position(match.ids["keeper"], "short", lots=10)
    fans[3].order("/api/trades", instrumentId=match.ids["nine"], side="BUY", shares=20)
    return fans


def test_a_wrong_scorer_is_put_right_after_full_time_as_the_preview_said(server, admin, match):
    rightly = admin.hand_run(DERBY)
    fans, twins, late = holders(server, match), holders(server, rightly), server.sign_in()
    goal = match.goal("nine")
    rightly.goal("ten", "nine")
    late.open_position(match.ids["ten"], lots=50)
    match.finish(), rightly.finish()
    before, prices = [fan.gain() for fan in fans], match.prices()

    preview = match.edit(goal, instrumentId="ten", assistId="nine", preview=True)
    assert ([fan.gain() for fan in fans], match.prices()) == (before, prices)
    view = match.edit(goal, instrumentId="ten", assistId="nine", reason="The replay shows it")
    assert (view["state"], view["correcting"]) == ("settled", False)
    assert [fan.gain() for fan in fans] == [pytest.approx(twin.gain(), abs=3) for twin in twins]
    assert match.prices() == pytest.approx(rightly.prices(), abs=0.05)
    assert late.gain() == NOTHING

    moved = sorted(round(fan.gain() - was, 2) for fan, was in zip(fans, before, strict=True))
    moved.remove(0)
    assert sorted(each["amount"] for each in preview["largest"]) == moved
    assert (preview["fans"], preview["gainers"], preview["losers"]) == (3, 1, 2)
    assert preview["amount"] == pytest.approx(sum(map(abs, moved)))
    finals = admin.get(f"/api/matches/{match.id}/moves")["players"]
    assert {each["finalPrice"] for each in finals} == set(match.prices().values())


def test_a_missed_goal_is_added_after_full_time_once(server, match):
    fans = holders(server, match)
    time.sleep(DERBY.gap)
    match.finish()
    assert match.send("nine", "goal").status_code == 409
    for _ in range(2):
        match.goal("nine", minute=88, clientRequestId="missed")
    assert (match.view()["home"]["score"], match.incidents()[0]["minute"]) == (1, 88)
    assert fans[0].gain() == pytest.approx(50 * 11.94, abs=3)


def test_nobody_gains_by_buying_the_true_scorer_after_the_whistle(server, match):
    goal, fan = match.goal("nine"), server.sign_in()
    match.finish()
    opened = fan.open_position(match.ids["ten"], lots=150)
    fan.close_position(opened["positionId"], lotSize=50)
    fan.open_position(match.ids["nine"], lots=50)
    shareholder = server.sign_in()
    shareholder.order("/api/trades", instrumentId=match.ids["ten"], side="BUY", shares=20)
    match.edit(goal, instrumentId="ten")
    assert match.price("ten") > 105
    assert (fan.gain(), len(fan.positions())) == (NOTHING, 2)
    shareholder.order("/api/trades", instrumentId=match.ids["ten"], side="SELL", shares=20)
    assert shareholder.gain() == NOTHING


def test_an_order_in_the_whistles_own_millisecond_is_corrected_once(
    server, module_deployment, match
):
    goal, fan, env = match.goal("nine"), server.sign_in(), module_deployment.env
    match.finish()
    fan.open_position(match.ids["ten"], lots=10)
    opened_at = fan.ledger()[-1]["at"]

    def date_the_order(at):
        query = f"UPDATE ledger SET at = {at} WHERE user_id = '{fan.id}' AND stake IS NOT NULL"
        psql(env["DATABASE_URL"], query, env["FTL_LEAGUE"])

    date_the_order(f"(SELECT min(at) FROM match_prices WHERE match_id = '{match.id}')")
    match.edit(goal, instrumentId="ten")
    match.over()
    date_the_order(opened_at)
    assert fan.gain() == NOTHING


@pytest.mark.parametrize("has_ended", [False, True])
def test_a_base_price_stays_once_he_has_played_since(server, admin, match, has_ended):
    (fan, *_), goal = holders(server, match), match.goal("nine")
    match.finish()
    later = admin.hand_run(DERBY, match.ids)
    if has_ended:
        later.finish()
    prices = later.prices()
    match.edit(goal, struckOff=True)
    assert (later.prices(), fan.gain()) == (prices, pytest.approx(0, abs=3))


def test_a_fan_who_has_spent_what_is_taken_back_can_play_on(server, admin, match):
    fan, other = server.sign_in(), admin.add_instrument()["id"]
    fan.open_position(match.ids["nine"], lots=190)
    goal = match.goal("nine")
    match.finish()
    lost = fan.open_position(other, lots=100)
    admin.set_price(other, 70)
    fan.close_position(lost["positionId"])
    fan.open_position(other, lots=20)
    match.edit(goal, struckOff=True)
    eventually(lambda: fan.positions() == [] and fan.portfolio()["balance"] == 0)
    assert fan.order("/api/me/restart")["balance"] > 0


@pytest.mark.parametrize("is_in_play", [True, False])
def test_every_trade_in_a_void_match_comes_to_nothing(server, admin, is_in_play):
    match, early = admin.hand_run(DERBY, begins=False), server.sign_in()
    early.open_position(match.ids["nine"], lots=7)
    match.begin()
    fans, busy, bust = [early, *holders(server, match)], server.sign_in(), server.sign_in()
    bust.open_position(match.ids["nine"], "short", lots=190)
    for scorer in ("nine", "ten"):
        opened = busy.open_position(match.ids[scorer], lots=9)
        busy.order("/api/trades", instrumentId=match.ids["ten"], side="BUY", shares=5)
        match.goal(scorer, "ten" if scorer == "nine" else None)
        busy.close_position(opened["positionId"], lotSize=4)
        busy.order("/api/trades", instrumentId=match.ids["ten"], side="SELL", shares=5)
    if not is_in_play:
        match.finish()
        match.edit("1", assistId=None)
    preview = admin.post(f"{match.route}/void", preview=True)
    assert (preview["fans"], preview["gainers"]) == (7, 1)

    for _ in range(2):
        assert match.finish("void", reason="Floodlights")["state"] == "void"
    assert [fan.portfolio()["balance"] for fan in (*fans, busy, bust)] == [10_000] * 7
    assert set(match.prices().values()) == {100}
    assert match.try_edit("1", struckOff=True).json()["state"] == "void"


def test_an_abandoned_match_is_paid_as_it_stands_and_called_so(server, match):
    (fan, *_), _ = holders(server, match), match.goal("nine")
    view = match.finish("abandon")
    assert (view["state"], view["abandoned"], fan.gain() > 500) == ("settled", True, True)


def test_a_feed_key_corrects_a_match_only_while_it_is_on(admin, match):
    goal, key = match.goal("nine"), admin.post("/api/keys", name="feed", scope="feed")["key"]

    def edit(**fields):
        url = admin.http.base_url.join(f"{match.route}/incidents/{goal}")
        return httpx.patch(url, json=fields, headers={"authorization": f"Bearer {key}"}).status_code

    assert [edit(struckOff=True, preview=True), edit(struckOff=True)] == [403, 200]
    match.finish()
    assert edit(struckOff=False) == 403


def test_later_prices_go_by_a_match_as_it_was_put_right(admin, module_deployment, database_url):
    def learnt(measure, *names):
        league = module_deployment.environment()["FTL_LEAGUE"]
        query = "SELECT json_object_agg(subject, total) FROM learnt_totals"
        found = json.loads(psql(database_url, f"{query} WHERE measure = '{measure}'", league))
        return [found.get(match.ids[name], 0) for name in names]

    def comes_to(goals):
        # A kick-off learns all that is due.
        admin.hand_run(DERBY)
        assert learnt("goal", "nine", "ten") == goals

    match = admin.hand_run(DERBY)
    goal = match.goal("nine")
    match.finish()
    comes_to([1, 0])
    match.edit(goal, instrumentId="ten", assistId="nine")
    comes_to([0, 1])
    admin.post(f"/api/admin/matches/{match.id}/void")
    comes_to([0, 0])
    assert learnt("minutes", "nine") == [0]
