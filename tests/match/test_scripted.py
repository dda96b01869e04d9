"""A script as the feed, through HTTP."""

import time
from contextlib import contextmanager

import pytest

from ftl_actors.feed.belief import Belief, FeedClock
from ftl_actors.feed.snapshot import lined_up
from ftl_actors.match import scripted
from ftl_actors.match.progress import Clock, Entrant, Progress
from ftl_actors.rules.config import default_points
from ftl_actors.rules.pricing import Experience, Pricing
from tests.support.waiting import eventually


@pytest.fixture
def match(admin):
    return admin.hand_run()


def has(player, on_pitch=None, **stats):
    return {"instrumentId": player, "stats": stats, "onPitch": on_pitch}


def told(reply):
    return [(event["action"], event["count"]) for event in reply.json()["events"]]


def on_pitch(reply):
    return {each["instrumentId"] for each in reply.json()["players"] if each["onPitch"]}


@contextmanager
def stale_after(admin, seconds):
    before = admin.get("/api/admin/settings")["feed_stale_seconds"]
    admin.patch("/api/admin/settings", feed_stale_seconds=seconds)
    try:
        yield
    finally:
        admin.patch("/api/admin/settings", feed_stale_seconds=before)


def test_counts_move_prices_once_however_often_they_are_sent_and_can_go_down(match):
    before = match.prices()
    for _ in range(3):
        reply = match.count(has(match.striker, goal=1), has(match.keeper, save=2))
        assert match.prices()["striker"] - before["striker"] == pytest.approx(8, abs=0.1)
    assert (told(reply), reply.json()["home"]["score"]) == ([("goal", 1), ("save", 2)], 1)
    reply = match.count(has(match.striker))
    assert (told(reply)[2:], reply.json()["home"]["score"]) == ([("goal", -1)], 0)
    assert match.prices()["striker"] == before["striker"]


def test_counts_bring_players_on_and_a_red_card_takes_one_off(match):
    changed = has(match.striker, False), has(match.substitute, True, goal=1)
    assert on_pitch(match.count(*changed)) == {match.substitute, match.keeper}
    for _ in range(2):
        reply = match.count(*changed, has(match.keeper, True, red_card=1))
        assert on_pitch(reply) == {match.substitute}
    assert told(reply) == [("sub_off", 1), ("sub_on", 1), ("goal", 1), ("red_card", 1)]
    assert on_pitch(match.count(has(match.keeper))) == {match.substitute, match.keeper}


def test_counts_that_cannot_be_are_refused_whole(admin):
    match = admin.hand_run(begins=False, actions=["goal", "save", "red_card"])
    assert match.count().json()["state"] == "scheduled"
    match.begin().count(has(match.keeper, save=25))
    before = match.view()
    for wrong, status, words in [
        (has("nobody"), 400, "players[1].instrumentId is not a player"),
        (has(match.striker), 400, "twice"),
        (has(match.keeper, save=25, assist=1), 400, "assist, which this match does not count"),
        (has(match.keeper, saves=25), 400, "saves"),
        (has(match.keeper, save=-1), 400, "at least 0"),
        (has(match.keeper, save=101), 400, "at most 100"),
        (has(match.keeper, save=25, red_card=2), 409, "1 of red_card at most"),
        (has(match.substitute, goal=1), 409, "has not been on the pitch"),
        (has(match.keeper), 409, "take back too much"),
    ]:
        reply = match.count(has(match.striker, goal=1), wrong)
        assert reply.status_code == status, words
        assert words in reply.json()["message"]
    assert match.view() == before


def test_a_silent_script_halts_its_match_until_it_speaks_again(server, admin, match):
    def state(player):
        return admin.get(f"/api/instruments/{player}")["state"]

    by_hand, fan = admin.hand_run(), server.sign_in()
    match.count()
    with stale_after(admin, 1):
        eventually(lambda: (state(match.striker), state(by_hand.striker)) == ("halted", "open"))
        # An operator's event is no sign that the script is alive.
        match.send(match.keeper, "save")
        assert state(match.striker) == "halted"
    with stale_after(admin, 3):
        eventually(lambda: state(match.striker) == "halted")
        match.count(has(match.striker, goal=1))
        assert fan.open_position(match.striker)["openPrice"] > 107


def test_a_fan_who_is_ahead_of_the_script_gains_nothing(server, admin):
    match, fan = admin.hand_run(lagSeconds=60), server.sign_in()
    opened = fan.open_position(match.striker)
    match.count(has(match.striker, goal=1))
    eventually(lambda: fan.corrections())
    fan.close_position(opened["positionId"])
    assert fan.portfolio()["balance"] == pytest.approx(10_000, abs=0.03)


@pytest.mark.parametrize(("silent", "lag", "ago"), [(5, 10, 10), (90, 10, 100), (90, 0, 0)])
def test_what_a_script_missed_dates_from_when_it_fell_silent(silent, lag, ago):
    now, points = time.time(), default_points()
    progress = Progress(
        entrants=[Entrant("ada", "ada", "home", "FWD", True)],
        pricing=Pricing(points, {"ada": Experience().rate("ada", "FWD", points)}),
        priced=lined_up(["ada"]),
        clock=Clock(running_since=now - 600),
        lag_seconds=lag,
        belief=Belief(clock=FeedClock(8, "playing", now - silent)),
    )
    counts = scripted.Counts([scripted.PlayerCounts("ada", {"goal": 1})])
    (goal,) = scripted._counted(progress, counts, now).update.progress.incidents
    assert goal.happened_at / 1000 == pytest.approx(now - ago, abs=0.01)
