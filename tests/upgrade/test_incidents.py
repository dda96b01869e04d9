"""A match that an earlier release stored has its incidents, and can be put right."""

import json
from collections import Counter

import msgspec
import pytest

from ftl_actors.feed.snapshot import lined_up
from ftl_actors.match.incidents import rewritten
from ftl_actors.match.progress import Progress
from tests.support.stores import psql
from tests.support.waiting import eventually
from tests.upgrade import stored_game
from tests.upgrade.stored_game import FIRST_RELEASE, GAMES, SECOND_RELEASE

either_release = pytest.mark.parametrize("release", [FIRST_RELEASE, SECOND_RELEASE])
NOTHING = pytest.approx(0, abs=0.2)


@pytest.fixture
def sql(database_url, league):
    return lambda query: psql(database_url, query, league)


@pytest.fixture
def migrated(deployment, sql):
    """Gives each match's progress."""

    def migrated():
        done = deployment.run("migrate")
        assert done.returncode == 0, done.stderr
        assert sql("SELECT count(*) FROM matches WHERE progress LIKE '%event_times%'") == "0"
        rows = sql("SELECT json_object_agg(id, progress::json) FROM matches")
        return msgspec.json.decode(rows, type=dict[str, Progress])

    return migrated


def of_incidents(progress):
    start = lined_up(each.player_id for each in progress.entrants if each.starter)
    return rewritten(start, progress.entrants, [], progress.incidents)


def told(game, progress):
    names = {id: name for name, id in game["players"].items()}
    return [{(names[id], what) for id, what in each.parts} for each in progress.incidents]


def first_goal(admin, match_id):
    listed = admin.get(f"/api/matches/{match_id}/incidents")["incidents"]
    goal = next(each for each in listed if each["action"] == "goal")
    return f"/api/admin/matches/{match_id}/incidents/{goal['id']}"


def corrected(fan):
    return sum(each["amount"] for each in fan.ledger() if each["type"] == "late_news")


@pytest.mark.parametrize("name", sorted(path.name.split(".")[0] for path in GAMES.iterdir()))
def test_the_incidents_add_up_to_what_was_stored(load, migrated, sql, name):
    load(name)
    begun = [progress for progress in migrated().values() if progress.pricing.ratings]
    assert begun
    for progress in begun:
        added, stored = of_incidents(progress), progress.priced
        assert added.lines == stored.lines
        assert (added.home_score, added.away_score) == (stored.home_score, stored.away_score)
        for field in ("minute", "played", "at"):
            values = [getattr(mark, field) for mark in progress.marks]
            assert values == sorted(values)
    unpriced = """SELECT count(*) FROM matches, unnest(instrument_ids) player
                  WHERE state IN ('settling', 'settled') AND NOT EXISTS (
                      SELECT FROM match_prices WHERE (match_id, instrument_id) = (id, player))"""
    assert sql(unpriced) == "0"


@either_release
def test_a_goal_has_what_came_with_it_and_a_match_to_come_has_the_new_lag(load, migrated, release):
    game = load(f"{release}_eventful")
    matches = migrated()
    incidents = told(game, matches[game["finished"]])
    goal = {("Ada", "goal"), ("Ada", "shot_on_target"), ("Bea", "assist")}
    assert goal | {("Dara", "goal_conceded")} in incidents
    assert {("Cleo", "own_goal"), ("Dara", "goal_conceded")} in incidents
    assert incidents.count({("Cleo", "tackle_won")}) == 2
    assert ({("Bea", "sub_off"), ("Eve", "sub_on")} in incidents) == (release == SECOND_RELEASE)
    assert matches[game["coming"]].lag_seconds == 120


def test_what_a_vendor_only_counted_keeps_its_time_and_has_no_incident(load, migrated, sql):
    game = load(f"{SECOND_RELEASE}_eventful")
    cleo = game["players"]["Cleo"]
    times = json.loads(sql(f"SELECT progress FROM matches WHERE id = '{game['match']}'"))
    times = times["event_times"]
    sql(
        """UPDATE matches SET source = 'sportmonks', progress = progress::jsonb
           || jsonb_build_object('belief', jsonb_build_object('is_cut_short', state = 'settled'))"""
    )
    progress = migrated()[game["match"]]
    in_incidents = Counter(what for each in told(game, progress) for _, what in each)
    assert [in_incidents[what] for what in ("tackle_won", "save", "shot_on_target")] == [0, 0, 1]
    assert [progress.marks[0].at + at for at in progress.count_times[cleo]["tackle_won"]] == [
        times["origin"] + at for at in times["standing"][cleo]["tackle_won"]
    ]
    assert sql("SELECT id FROM matches WHERE outcome = 'abandoned'") == game["finished"]


@either_release
def test_an_old_goal_of_a_match_in_play_is_edited_and_undone(reopen, deployment, release):
    game, server = reopen(f"{release}_eventful")
    admin, players, route = server.admin(), game["players"], f"/api/admin/matches/{game['match']}"
    early, late = server.sign_in("Anju"), server.sign_in("Biju")
    admin.post(f"{route}/pause")
    before = early.gain(), late.gain()
    view = admin.patch(first_goal(admin, game["match"]), instrumentId=players["Fay"])
    assert (view["home"]["score"], view["away"]["score"]) == (1, 1)
    assert early.gain() < before[0] - 200
    assert late.gain() == pytest.approx(before[1], abs=0.2)

    view = admin.order(f"{route}/events", instrumentId=players["Fay"], action="goal", count=-1)
    assert (view["home"]["score"], view["away"]["score"]) == (1, 0)
    view = admin.order(f"{route}/events", instrumentId=players["Fay"], action="red_card", count=-1)
    on_pitch = {each["name"] for each in view["players"] if each["onPitch"]}
    assert on_pitch == {"Ada", "Cleo", "Dara", "Eve", "Fay", "Gil"}
    admin.post(f"{route}/finish")
    eventually(lambda: admin.get(f"/api/matches/{game['match']}")["state"] == "settled")
    deployment.assert_audit_is_clean()


@either_release
def test_a_finished_match_is_edited_and_voided(reopen, deployment, sql, release):
    game, server = reopen(f"{release}_eventful")
    admin, match_id = server.admin(), game["finished"]
    early, late = server.sign_in("Anju"), server.sign_in("Biju")

    def paid(fan):
        eventually(lambda: not admin.get(f"/api/matches/{match_id}")["correcting"])
        entries = f"ledger WHERE user_id = '{fan.id}' AND match_id = '{match_id}'"
        return int(sql(f"SELECT sum(amount) FROM {entries}")) / 100

    before = paid(early), paid(late)
    admin.patch(first_goal(admin, match_id), struckOff=True)
    # She keeps what his other shot was worth, which is a third of a goal with its shot.
    assert paid(early) == pytest.approx(before[0] / 4, rel=0.05)
    assert paid(late) == pytest.approx(before[1], abs=0.2)
    deployment.assert_audit_is_clean()
    admin.post(f"/api/admin/matches/{match_id}/void")
    assert [paid(early), paid(late)] == [0, 0]
    deployment.assert_audit_is_clean()


@either_release
def test_a_match_that_was_caught_in_its_payout_is_voided(load, deployment, sql, release):
    game = load(f"{release}_full_time_killed")
    admin = deployment.serve().wait_until_trading().admin()
    admin.post(f"/api/admin/matches/{game['match']}/void")
    eventually(lambda: not admin.get(f"/api/matches/{game['match']}")["correcting"])
    assert sql("SELECT count(*) FROM wallets WHERE balance <> opening_balance") == "0"
    deployment.assert_audit_is_clean()


def test_the_first_releases_partial_exits_come_to_nothing_in_a_void(reopen, deployment, sql):
    _, server = reopen(f"{FIRST_RELEASE}_in_play_stopped")
    admin, match_id = server.admin(), sql("SELECT id FROM matches WHERE state = 'settled'")
    admin.post(f"/api/admin/matches/{match_id}/void")
    eventually(lambda: not admin.get(f"/api/matches/{match_id}")["correcting"])
    sums = f"SELECT DISTINCT sum(amount) FROM ledger WHERE match_id = '{match_id}' GROUP BY user_id"
    assert sql(sums) == "0"
    deployment.assert_audit_is_clean()


def test_a_match_whose_prices_were_not_kept_is_not_revised(load, deployment, sql):
    game = load(f"{FIRST_RELEASE}_eventful")
    sql(f"DELETE FROM price_ticks WHERE instrument_id = '{game['players']['Ada']}'")
    admin = deployment.serve().wait_until_trading().admin()
    goal, void = first_goal(admin, game["finished"]), f"/api/admin/matches/{game['finished']}/void"
    for preview in (True, False):
        for reply in (
            admin.http.patch(goal, json={"struckOff": True, "preview": preview}),
            admin.http.post(void, json={"preview": preview}),
        ):
            assert reply.status_code == 409
            assert "prices were not kept" in reply.json()["message"]


@either_release
def test_a_clock_that_ran_when_the_game_stopped_is_halted_where_it_was(
    deployment, database_url, league, sql, release
):
    game = stored_game.read(f"{release}_eventful", seconds_ago=3600)
    stored_game.load_postgres(game, database_url, league)
    prices = "SELECT id, live_base FROM instruments ORDER BY id"
    before = sql(prices)
    admin, path = deployment.serve().admin(), f"/api/matches/{game['match']}"
    eventually(lambda: admin.get(path)["phase"] == "suspended")
    assert (admin.get(path)["minute"], sql(prices)) == (1, before)
    assert admin.get(f"/api/instruments/{game['players']['Ada']}")["state"] == "halted"
    view = admin.post(f"/api/admin/matches/{game['match']}/start")
    assert (view["phase"], view["minute"]) == ("playing", 1)


def test_late_news_that_was_yet_to_be_corrected_for_is_paid(load, deployment, sql):
    """Written by hand, since the release swept such a moment within milliseconds."""
    game = load(f"{SECOND_RELEASE}_eventful")
    ada, entry = game["players"]["Ada"], int(sql("SELECT entry FROM league_state"))
    since = int(sql("SELECT max(at) FROM ledger WHERE type = 'position_opened'"))
    event = {"happened_at": since, "action": "goal", "count": 1, "minute": 1}
    news = [{"instrument_id": ada, "move": 20_000, "since": since, "event": event}]
    marks = {ada: [int(sql(f"SELECT live_base FROM instruments WHERE id = '{ada}'")), 1000, True]}
    moments = [{"ended": entry - 1, "marks": marks}, {"ended": entry, "marks": marks, "news": news}]
    sql(
        f"""DELETE FROM past_prices;
            INSERT INTO past_prices VALUES ('{json.dumps(moments)}', {entry}, true)"""
    )
    server = deployment.serve().wait_until_trading()
    early, late = server.sign_in("Anju"), server.sign_in("Biju")
    # Five lots, on a move of 2.
    eventually(lambda: corrected(late) == pytest.approx(-50, abs=0.2))
    assert corrected(early) == NOTHING
    deployment.assert_audit_is_clean()


def test_a_relief_becomes_the_first_of_a_list(load, migrated, sql):
    load(f"{SECOND_RELEASE}_eventful")
    sql(
        """UPDATE wallets SET relief = 700, relief_at = 1234
           WHERE user_id = (SELECT id FROM users WHERE name = 'Anju')"""
    )
    migrated()
    assert sql("SELECT reliefs FROM wallets WHERE reliefs IS NOT NULL") == "{1234,700}"
