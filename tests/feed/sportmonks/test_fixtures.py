import json

import msgspec
import pytest

from ftl_actors.feed.files import read_recording
from ftl_actors.feed.last_report import concluded
from ftl_actors.feed.sportmonks import fixtures
from ftl_actors.feed.sportmonks.replies import Fixture
from ftl_actors.refusals import UsageError
from tests.support.recordings import final

HAVERTZ, TROSSARD, SAFONOV, RAMOS, SALIBA = 32612, 61780, 171922, 23278610, 17544737


@pytest.fixture
def path(match_dir):
    return match_dir / "sportmonks/fixture_19683241.json"


@pytest.fixture
def reply(path):
    return json.loads(path.read_bytes())["data"]


def seen(reply):
    fixture = msgspec.convert(reply, Fixture)
    return concluded(fixtures.report(fixture, 0), fixtures.line_ups(fixture))[1]


def work(snapshot, player):
    return snapshot.work(fixtures.player_id(player))


def details(reply, player):
    return next(chosen for chosen in reply["lineups"] if chosen["player_id"] == player)["details"]


def test_a_replay_ends_as_the_live_feed_would(path, reply):
    recording = read_recording(path)
    end, live = final(recording), seen(reply)
    teams = recording.line_ups.home, recording.line_ups.away
    assert (*teams, end.home_score, end.away_score) == ("Paris Saint Germain", "Arsenal", 1, 1)
    assert {p: end.line(p) for p in live.lines} == live.lines
    assert work(end, HAVERTZ).counts == {"goal": 1, "shot_on_target": 1, "aerial_won": 5}


def test_a_shoot_out_kick_is_no_goal(reply):
    assert work(seen(reply), RAMOS).counts == {"clearance": 2, "key_pass": 1}


def test_a_goal_its_assist_and_its_conceding_come_at_its_minute(path):
    moments = [moment for moment in read_recording(path).moments if moment.played == 5.5]
    assert {(int(moment.player_id.partition(":")[2]), moment.what) for moment in moments} == {
        (HAVERTZ, "goal"),
        (HAVERTZ, "shot_on_target"),
        (TROSSARD, "assist"),
        (SAFONOV, "goal_conceded"),
    }


def test_other_counts_fall_within_a_players_time_on_the_pitch(path):
    recording = read_recording(path)
    end = final(recording)
    for moment in recording.moments:
        on, off, *_ = *end.line(moment.player_id).crossings, end.played
        assert on <= moment.played <= off


def test_a_goal_counts_as_soon_as_its_event_comes(reply):
    details(reply, HAVERTZ).clear()
    assert work(seen(reply), HAVERTZ).counts == {"goal": 1, "shot_on_target": 1}


def test_a_goal_event_that_the_score_has_dropped_does_not_count(reply):
    details(reply, HAVERTZ).clear()
    for entry in reply["scores"]:
        entry["score"]["goals"] *= entry["score"]["participant"] == "home"
    assert work(seen(reply), HAVERTZ).counts == {}


@pytest.mark.parametrize(("rescinded", "reds", "minutes"), [(False, 1, 29.5), (True, 0, 141.5)])
def test_a_red_card_stops_his_clock_unless_it_is_rescinded(reply, rescinded, reds, minutes):
    card = {"type_id": 20, "minute": 30, "player_id": SALIBA, "rescinded": rescinded}
    reply["events"].append(card)
    saliba = work(seen(reply), SALIBA)
    assert saliba.counts.get("red_card", 0) == reds
    assert saliba.minutes == pytest.approx(minutes, abs=0.1)


def test_a_second_yellow_is_one_yellow_and_one_red(reply):
    listed = {84: 2, 85: 1, 83: 1}
    details(reply, SALIBA)[:] = [{"type_id": t, "data": {"value": n}} for t, n in listed.items()]
    reply["events"] += [{"type_id": t, "minute": t, "player_id": SALIBA} for t in (19, 21)]
    assert work(seen(reply), SALIBA).counts == {"yellow_card": 1, "red_card": 1}


@pytest.mark.parametrize(
    ("name", "cause"),
    [("empty_commentaries", "no fixtures"), ("fixtures_paged_has_more", "25 fixtures")],
)
def test_a_reply_that_is_not_one_fixture_is_a_mistake(match_dir, name, cause):
    with pytest.raises(UsageError, match=cause):
        read_recording(match_dir / f"sportmonks/{name}.json")


def test_statistics_that_are_saved_as_text_count_the_same(reply):
    expected = seen(reply)
    for chosen in reply["lineups"]:
        for detail in chosen["details"]:
            detail["data"]["value"] = str(detail["data"]["value"])
    assert seen(reply) == expected


def test_an_event_with_the_same_id_is_no_second_goal_though_the_score_has_room(reply):
    reply["events"].append(reply["events"][0])
    for entry in reply["scores"]:
        entry["score"]["goals"] = 2
    assert work(seen(reply), HAVERTZ).counts["goal"] == 1
