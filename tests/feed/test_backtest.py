import json
import subprocess
import sys

import pytest

from ftl_actors.feed.backtest import backtest, fit
from ftl_actors.rules import pricing
from ftl_actors.rules.config import default_points
from tests.support.recordings import saved, small_match

POINTS = default_points()


def test_the_norms_are_those_fitted_on_the_first_32_matches(world_cup):
    assert fit(list(world_cup.values())[:32], POINTS) == pricing.NORMS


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


def test_the_backtest_finds_the_edge_in_a_model_that_ignores_todays_play(world_cup, monkeypatch):
    monkeypatch.setattr(pricing, "TODAY_WEIGHT_MINUTES", 1e12)
    assert backtest(world_cup.values(), POINTS).edges["buying after a fall"]["all"].edge < -0.1


def ftl_backtest(folder, *arguments):
    command = [sys.executable, "-m", "ftl_actors", "backtest", *arguments]
    return subprocess.run(command, cwd=folder, capture_output=True, encoding="utf-8", check=False)


def test_the_command_prints_each_players_return_or_a_table(tmp_path):
    path = saved(tmp_path, small_match())
    (match,) = json.loads(ftl_backtest(tmp_path, path, "--json").stdout)["matches"]
    players = {player["playerId"]: player for player in match["players"]}
    assert match["result"] == "Reds 1-0 Bleus d'Été"
    assert (players[110]["role"], players[110]["starter"]) == ("FWD", True)
    assert players[110]["return"] > 0 == players[211]["return"] > players[210]["return"]
    assert "buying after a goal" in ftl_backtest(tmp_path, path).stdout


def test_one_bad_file_stops_the_command_with_one_line(tmp_path):
    done = ftl_backtest(tmp_path, saved(tmp_path, small_match()), saved(tmp_path, {}, "bad.json"))
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (1, "", 1)
    assert "bad.json: it is neither" in done.stderr
