"""Every figure that a fan sees follows a correction, a revision and a void."""

import time

import pytest

from tests.support.line_ups import DERBY
from tests.support.waiting import eventually

pytestmark = pytest.mark.usefixtures("audited")

NOTHING = pytest.approx(0, abs=0.2)


def score(fan, **board):
    me = fan.get("/api/leaderboard", **board)["me"]
    return me and me["score"]


def told(fan, kind):
    return [each for each in fan.get("/api/notifications")["notifications"] if each["kind"] == kind]


def in_group(fan):
    group, me = fan.post("/api/groups", name="Friends"), fan.get("/api/me")
    path = f"/api/groups/{group['id']}/members/{me['id']}/trades"
    return lambda: [each["realizedPnl"] for each in fan.get(path)["trades"]]


def test_a_late_bet_shows_its_true_result_and_its_stop_holds_in_money(server, admin):
    match, fan = admin.hand_run(DERBY), server.sign_in()
    opened = fan.open_position(match.ids["nine"], lots=20, stopLoss=99, takeProfit=103)
    fan.order("/api/trades", instrumentId=match.ids["nine"], side="BUY", shares=10)
    match.goal("nine", secondsAgo=5)
    price = match.price("nine")
    (bet,), (holding,) = (fan.portfolio()[key] for key in ("positions", "holdings"))
    assert (bet["realizedPnl"] + bet["unrealizedPnl"], holding["unrealizedPnl"]) == (NOTHING,) * 2
    assert bet["corrected"] == bet["realizedPnl"] < -1_000
    assert bet["correctedOpenPrice"] == pytest.approx(price, abs=0.001)
    assert bet["stopLoss"] == pytest.approx(bet["correctedOpenPrice"] - 1, abs=0.001)
    boards = [{}, {"period": "week"}, {"matchId": match.id}, {"board": "pnl"}]
    assert [score(fan, **board) for board in boards] == [NOTHING] * 4

    half = fan.close_position(opened["positionId"], lotSize=10)
    assert (half["realizedPnl"] + half["corrected"], score(fan)) == (NOTHING, NOTHING)
    admin.set_price(match.ids["nine"], round(price - 1.01, 4))
    (closed,) = eventually(lambda: fan.positions("closed"))
    assert (closed["closedBy"], closed["realizedPnl"]) == ("stop_loss", pytest.approx(-50.5, abs=1))
    assert told(fan, "stop_loss")[0]["amount"] == pytest.approx(-50.5, abs=1)


def test_only_a_correction_for_a_goal_is_told(server, admin):
    match, fan = admin.hand_run(DERBY), server.sign_in()
    fan.open_position(match.ids["nine"], lots=20)
    match.enter("nine", "key_pass", secondsAgo=5)
    assert fan.positions()[0]["corrected"] < -100
    assert told(fan, "late_news") == []
    match.goal("nine", secondsAgo=5)
    fan.portfolio()
    (note,) = told(fan, "late_news")
    assert note["message"].endswith("price is corrected, and you neither gain nor lose by that.")


def test_a_revision_that_only_corrects_an_open_bet_is_not_told_as_a_gain(server, admin):
    match, fan = admin.hand_run(DERBY), server.sign_in()
    goal = match.goal("nine", secondsAgo=5)
    fan.open_position(match.ids["nine"], lots=20)
    match.edit(goal, struckOff=True)
    assert fan.portfolio()["equity"] == pytest.approx(10_000, abs=20)
    (note,) = told(fan, "late_news")
    assert note["message"].endswith(
        ". So your bet's price is corrected, and you neither gain nor lose by that."
    )


def test_a_revision_reaches_closed_bets_boards_groups_the_recap_and_the_export(server, admin):
    match, fan = admin.hand_run(DERBY), server.sign_in()
    results = in_group(fan)
    fan.open_position(match.ids["nine"], lots=10)
    fan.open_position(match.ids["keeper"], "short", lots=10)
    fan.order("/api/trades", instrumentId=match.ids["nine"], side="BUY", shares=10)
    time.sleep(DERBY.gap)
    goal = match.goal("nine")
    match.finish()
    boards, recap = (
        [{}, {"period": "week"}, {"matchId": match.id}],
        f"/api/recaps/{match.id}",
    )
    assert min(score(fan, **board) for board in boards) > 7
    assert fan.get(recap)["result"] > 700

    match.edit(goal, struckOff=True, reason="Offside <b>")
    small = pytest.approx(0, abs=2)
    assert [each["realizedPnl"] for each in fan.positions("closed")] == [small] * 2
    assert (results(), fan.get(recap)["result"]) == ([small] * 3, small)
    assert [score(fan, **board) for board in boards] == [NOTHING] * 3
    exported = fan.get("/api/me/export")["records"]["cfd_positions"]
    assert [(row["realized"] + row["corrected"]) / 100 for row in exported] == [small] * 2
    (note,) = told(fan, "late_news")
    assert note["message"].startswith(
        "Struck off: goal by nine in minute 1. The reason: Offside <b>. So "
    )
    assert (note["title"], note["matchId"], note["amount"] < -700) == (
        "Match corrected",
        match.id,
        True,
    )


@pytest.mark.parametrize("is_in_play", [True, False])
def test_a_void_match_earns_nothing_anywhere(server, admin, is_in_play):
    match, fan = admin.hand_run(DERBY), server.sign_in()
    results = in_group(fan)
    fan.open_position(match.ids["nine"], lots=10)
    match.goal("nine")
    if not is_in_play:
        match.finish()
        assert fan.get("/api/me")["xp"] > 0
    match.finish("void", reason="Floodlights")
    assert [score(fan), score(fan, period="week"), score(fan, matchId=match.id)] == [0, 0, None]
    assert ([bet["realizedPnl"] for bet in fan.positions("closed")], results()) == ([0], [0])
    assert fan.get(f"/api/recaps/{match.id}")["result"] == 0
    assert fan.get("/api/me")["xp"] == 0
    assert [note["title"] for note in told(fan, "late_news")] == ["Match void"]
    assert not is_in_play or told(fan, "full_time") == []


def test_an_abandoned_match_is_no_full_time(server, admin):
    match, fan = admin.hand_run(DERBY), server.sign_in()
    fan.open_position(match.ids["nine"], lots=10)
    match.goal("nine")
    match.finish("abandon")
    (summary,) = eventually(lambda: told(fan, "full_time"))
    assert summary["title"] == "Abandoned: Harbour 1-0 Hill"
    earned = {it["id"] for it in fan.get("/api/achievements")["achievements"] if it["earned"]}
    assert {"first_win", "full_time"} & earned == {"first_win"}


def test_a_correction_reaches_the_sale_in_its_own_match_and_no_later_one(server, admin):
    first, fan = admin.hand_run(DERBY), server.sign_in()
    results, shares = in_group(fan), {"instrumentId": first.ids["nine"], "shares": 10}
    fan.order("/api/trades", side="BUY", **shares)
    goal = first.goal("nine")
    fan.order("/api/trades", side="SELL", **shares)
    first.finish()
    second = admin.hand_run(DERBY, first.ids)
    for side in ("BUY", "SELL"):
        fan.order("/api/trades", side=side, **shares)
    second.finish()
    first.edit(goal, struckOff=True)
    first.over()

    def in_feed():
        items = fan.get("/api/activity")["activity"]
        sales = (each for each in items if each["kind"] == "shares_sold")
        return [each["realizedPnl"] for each in sales if each["userId"] == fan.id]

    eventually(lambda: len(in_feed()) == 2)
    assert in_feed() == results() == [pytest.approx(0, abs=2)] * 2
