import json

import pytest

from ftl_actors.backtest.fairness import backtest
from ftl_actors.rules import pricing
from ftl_actors.rules.config import default_points
from ftl_actors.strategy.edge import edge_of
from tests.support.processes import Deployment
from tests.support.recordings import saved, small_match

POINTS = default_points()


@pytest.mark.parametrize(
    ("first", "warm_up"), [(0, 0), (0, 32), (32, 0)], ids=["all", "last 32", "last 32 alone"]
)
def test_no_strategy_has_an_edge_and_a_starter_moves_about_7_percent(world_cup, first, warm_up):
    report = backtest(list(world_cup.values())[first:], POINTS, warm_up)
    assert len(report.matches) == 64 - first - warm_up
    for strategy, edges in report.edges.items():
        assert edges["all"].positions > 80
        assert abs(edges["all"].edge) < 0.1, strategy
    assert report.starter_move["all"] == pytest.approx(0.07, abs=0.01)
    if first == warm_up == 0:
        assert abs(report.edges["backing form"]["FWD"].edge) < 0.1


def test_the_backtest_finds_the_edge_in_a_model_that_ignores_todays_play(world_cup, monkeypatch):
    monkeypatch.setattr(pricing, "TODAY_WEIGHT_MINUTES", dict.fromkeys(pricing.ROLES, 1e12))
    assert backtest(world_cup.values(), POINTS).edges["buying after a fall"]["MID"].edge < -0.1


def test_forwards_in_form_are_overpriced_if_every_action_is_trusted_as_soon(world_cup, monkeypatch):
    monkeypatch.setattr(pricing, "PLAYER_WEIGHT_MINUTES", dict.fromkeys(pricing.ACTIONS, 360))
    assert backtest(world_cup.values(), POINTS).edges["backing form"]["FWD"].edge < -0.1


def test_nobody_sinks_for_want_of_tackles_when_only_goals_and_cards_are_counted(world_cup):
    entered = ("goal", "assist", "goal_conceded", "yellow_card", "red_card", "own_goal")
    report = backtest(world_cup.values(), POINTS, actions=entered)
    assert report.starter_mean == pytest.approx(dict.fromkeys(report.starter_mean, 0), abs=0.005)
    assert abs(report.edges["always long"]["all"].edge) < 0.1
    defenders = [p for match in report.matches for p in match.players if p.role == "DEF"]
    assert max(abs(p.change) for p in defenders if p.points == 0) < 0.005


def test_positions_that_share_a_matchs_luck_count_as_one_in_the_error():
    together = edge_of([[1] * 10, [-1] * 10] * 50)
    apart = edge_of([[1, -1] * 5] * 100)
    assert together.standard_error == pytest.approx(100**-0.5, rel=0.01)
    assert apart.standard_error == pytest.approx(1_000**-0.5)


def ftl_backtest(folder, *arguments):
    return Deployment(folder).run("backtest", *arguments)


def test_the_command_prints_each_players_return_or_a_table(tmp_path):
    path = saved(tmp_path, small_match())
    (match,) = json.loads(ftl_backtest(tmp_path, path, "--json").stdout)["matches"]
    players = {player["playerId"]: player for player in match["players"]}
    assert match["result"] == "Reds 1-0 Bleus d'Été"
    assert (players[110]["role"], players[110]["starter"]) == ("FWD", True)
    assert players[110]["return"] > 0 == players[211]["return"] > players[210]["return"]
    table = [line.split() for line in ftl_backtest(tmp_path, path).stdout.splitlines()]
    assert ["Strategy", "All", "GK", "DEF", "MID", "FWD"] in table
    (always_long,) = (row[2:] for row in table if row[:2] == ["always", "long"])
    assert [cell.partition("±")[2] for cell in always_long][::4] == ["0.21", "0.50"]
    assert sum(row[:4] == ["sees", "everything", "at", "once"] for row in table) == 2
    fitted = json.loads(ftl_backtest(tmp_path, path, "--fit-weights").stdout)
    assert list(fitted) == ["norms", "player_weight_minutes", "today_weight_minutes"]


def test_the_command_counts_only_the_actions_that_it_is_given(tmp_path):
    path = saved(tmp_path, small_match())
    done = ftl_backtest(tmp_path, path, "--json", "--actions", "goal, assist")
    points = {p["playerId"]: p["points"] for p in json.loads(done.stdout)["matches"][0]["players"]}
    assert (points[110], min(points.values())) == (3, 0)
    assert "and not 'goals'" in ftl_backtest(tmp_path, path, "--actions", "goals").stderr


def test_one_bad_file_stops_the_command_with_one_line(tmp_path):
    done = ftl_backtest(tmp_path, saved(tmp_path, small_match()), saved(tmp_path, {}, "bad.json"))
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (1, "", 1)
    assert "bad.json: it is neither" in done.stderr
