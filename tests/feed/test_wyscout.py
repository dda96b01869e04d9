import json
import shutil

import pytest

from ftl_actors.feed.files import read_recording
from tests.support.recordings import final, saved, small_match


@pytest.fixture(scope="module")
def official(match_dir):
    listed = json.loads((match_dir / "wyscout/matches_World_Cup.json").read_bytes())
    return {match["wyId"]: match for match in listed}


def named(recording, name):
    return next(player for player in recording.line_ups.players if player.name == name)


def test_all_64_matches_give_their_official_score_and_starters(world_cup, official):
    for match_id, recording in world_cup.items():
        end, match = final(recording), official[match_id]
        assert match["label"].startswith(f"{recording.line_ups.home} - {recording.line_ups.away},")
        for team in match["teamsData"].values():
            score = team["score" if match["duration"] == "Regular" else "scoreET"]
            assert getattr(end, f"{team['side']}_score") == score, match["label"]
            starters = [p for p in recording.line_ups.players if p.starter]
            assert {p.id for p in starters if p.team == team["side"]} == {
                f"wyscout:{player['playerId']}" for player in team["formation"]["lineup"]
            }


def test_each_team_ends_with_eleven_less_those_sent_off(world_cup):
    for recording in world_cup.values():
        lines = final(recording).lines.values()
        assert sum(line.on_pitch or "red_card" in line.counts for line in lines) == 22


def test_a_goal_counts_for_its_scorer_and_against_the_keeper(world_cup):
    recording = world_cup[2058017]
    mbappe, subasic, mandzukic = (
        final(recording).line(named(recording, name).id).counts
        for name in ("K. Mbappé", "D. Subašić", "M. Mandžukić")
    )
    assert mbappe["goal"] == 1
    assert "goal" not in subasic and subasic["goal_conceded"] >= 3
    assert (mandzukic["goal"], mandzukic["own_goal"]) == (1, 1)


def test_a_shoot_out_counts_for_nothing(world_cup):
    end = final(world_cup[2058012])
    assert sum(line.counts.get("goal", 0) for line in end.lines.values()) == 4


@pytest.mark.parametrize(
    ("match_id", "name", "minutes"), [(2057997, "C. Sánchez", 3), (2057986, "J. Boateng", 84)]
)
def test_a_red_card_or_second_yellow_stops_a_players_clock(world_cup, match_id, name, minutes):
    recording = world_cup[match_id]
    work = final(recording).work(named(recording, name).id)
    assert work.counts["red_card"] == 1
    assert work.minutes == pytest.approx(minutes, abs=1.5)


def test_inferred_substitutions_are_close_to_the_listed_ones(world_cup, match_dir, tmp_path):
    errors = []
    for match_id in range(2058002, 2058018):
        alone = shutil.copy(match_dir / f"wyscout/{match_id}.json", tmp_path / "alone.json")
        listed, inferred = final(world_cup[match_id]), final(read_recording(alone))
        errors += [abs(listed.work(p).minutes - inferred.work(p).minutes) for p in listed.lines]
    assert 0 < sum(errors) / len(errors) < 1


def test_a_newcomer_replaces_whoever_has_been_quiet_longest(tmp_path):
    end = final(read_recording(saved(tmp_path, small_match())))
    assert [end.work(f"wyscout:{n}").minutes for n in (109, 110, 111, 211)] == [70, 90, 20, 0]


def test_the_list_beside_a_match_gives_its_substitution_times(tmp_path):
    change = {"playerIn": 111, "playerOut": 109, "minute": 71}
    teams = {
        "1": {"formation": {"substitutions": [change]}},
        "2": {"formation": {"substitutions": "null"}},
    }
    saved(tmp_path, [{"wyId": 7, "teamsData": teams}], "matches_Cup.json")
    assert final(read_recording(saved(tmp_path, small_match()))).work("wyscout:111").minutes == 19.5


def test_both_published_layouts_read_the_same(tmp_path):
    first, second = small_match(), small_match()
    second["teams"] = {team: {"team": club} for team, club in first["teams"].items()}
    for squad in second["players"].values():
        squad[:] = [{"player": member["player"]} for member in squad]
    recording = read_recording(saved(tmp_path, first))
    assert read_recording(saved(tmp_path, second)) == recording
    assert recording.line_ups.players[0].name == "José 100"


def test_a_role_is_read_in_any_case(tmp_path):
    document = small_match()
    document["players"]["1"][1]["player"]["role"]["code3"] = " def "
    assert named(read_recording(saved(tmp_path, document)), "José 101").role == "DEF"


def rewritten(value, keys=list, number=lambda number: number):
    if isinstance(value, dict):
        return {key: rewritten(value[key], keys, number) for key in keys(value)}
    if isinstance(value, list):
        return [rewritten(each, keys, number) for each in value]
    return number(value) if type(value) in (int, float) else value


@pytest.mark.parametrize("how", [{"number": str}, {"keys": reversed}], ids=["text", "reversed"])
def test_the_final_is_the_same_with_numbers_as_text_or_keys_reversed(match_dir, tmp_path, how):
    document = json.loads((match_dir / "wyscout/2058017.json").read_bytes())
    recording = read_recording(saved(tmp_path, rewritten(document, **how)))
    end = final(recording)
    assert (recording.line_ups.home, end.home_score, end.away_score) == ("France", 4, 2)
    assert recording == read_recording(saved(tmp_path, document))


def test_with_its_keys_sorted_the_list_names_the_home_team_or_else_a_warning_is_given(tmp_path):
    path, doubts = saved(tmp_path, rewritten(small_match(), keys=sorted)), []
    read_recording(path, warn=doubts.append)
    assert "home and away may be swapped" in doubts.pop()
    teams = {"1": {"side": "away"}, "2": {"side": "home"}}
    saved(tmp_path, [{"wyId": 7, "teamsData": teams}], "matches_Cup.json")
    assert (read_recording(path, warn=doubts.append).line_ups.away, doubts) == ("Reds", [])
