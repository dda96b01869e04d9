"""A user's strategy on recorded matches."""

import csv
import json
import textwrap
from pathlib import Path
from xml.etree import ElementTree

import pytest
from msgspec.structs import replace

from ftl_actors.backtest import fairness
from ftl_actors.backtest.run import backtest_strategy
from ftl_actors.feed.files import read_recording
from ftl_actors.feed.simulated import simulate
from ftl_actors.refusals import UsageError
from ftl_actors.rules.config import GameSettings
from tests.support.processes import Deployment
from tests.support.recordings import saved, small_match

ROOT = Path(__file__).parents[2]
EXAMPLES = sorted((ROOT / "examples").glob("*.py"))


@pytest.fixture
def match(tmp_path):
    """Player 110 scores after 30 minutes."""
    return read_recording(saved(tmp_path, small_match()))


@pytest.fixture
def backtest(tmp_path):
    def backtest(source, *recordings, **options):
        (tmp_path / "bot.py").write_text(textwrap.dedent(source))
        return backtest_strategy(tmp_path / "bot.py", recordings, GameSettings(), **options)

    return backtest


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda path: path.stem)
def test_each_example_trades_and_its_profit_is_that_of_its_trades(example):
    outcome = backtest_strategy(example, [simulate(1), simulate(2)], GameSettings(), 30)
    assert len(outcome.trades) > 1
    assert outcome.refused == {}
    assert outcome.profit == pytest.approx(sum(trade.profit for trade in outcome.trades))
    assert outcome.matches[-1].equity[-1] == pytest.approx(10_000 + outcome.profit)


def test_a_strategy_meets_the_prices_of_the_recordings_vendor(backtest, capsys):
    recording = replace(simulate(1), vendor="api_football")
    watcher = """
        def on_full_time(game):
            print([player.price / player.base_price - 1 for player in game.players])
    """
    backtest(watcher, recording)
    (fair,) = fairness.backtest([recording], GameSettings().score_event_points).matches
    seen = json.loads(capsys.readouterr().out)
    assert seen == pytest.approx([player.change for player in fair.players], abs=1e-5)


def test_a_strategy_sees_the_same_until_two_matches_part(backtest, capsys):
    watcher = """
        def on_start(game): print(game.minute, game.home, game.away, game.players)
        def on_event(game, event): print(game.minute, event)
        on_minute = on_start
    """
    whole = simulate(3)
    quiet = replace(
        whole,
        moments=[each for each in whole.moments if each.played < 30],
        goals=[each for each in whole.goals if each.played < 30],
    )
    seen = []
    for recording in (whole, quiet):
        backtest(watcher, recording, lag_seconds=30)
        seen.append(capsys.readouterr().out.partition("\n31 "))
    assert seen[0][0] == seen[1][0]
    assert seen[0][2] != seen[1][2]


def test_a_fill_between_a_goal_and_its_news_gains_nothing_from_it(backtest, match):
    buyer = """
        def on_minute(game):
            if game.minute == 30:
                scorer = next(player for player in game.players if player.name.endswith("110"))
                game.open(scorer, "long", 10)
    """
    (on_time,), (late,) = (backtest(buyer, match, lag_seconds=lag).trades for lag in (0, 120))
    assert on_time.late_news == 0
    assert late.late_news < -300
    # He does nothing else, so without the goal there is only the drift down.
    assert late.profit < 0 < on_time.profit


def test_the_hold_runs_on_the_matchs_clock_and_a_refusal_ends_only_its_call(backtest, match):
    impatient = """
        def on_minute(game):
            if game.minute == 10:
                game.open(game.players[0], "long", 1)
            for position in game.positions:
                game.close(position)
    """
    outcome = backtest(impatient, match, lag_seconds=30)
    assert [(each.open_minute, each.close_minute) for each in outcome.trades] == [(10, 13)]
    assert outcome.refused == {"min_hold": 3}


def test_a_washout_is_reported_with_its_drawdown_and_relief(backtest, match):
    reckless = """
        def on_minute(game):
            if game.minute == 30:
                scorer = next(player for player in game.players if player.name.endswith("110"))
                game.open(scorer, "short", int(game.free_margin / scorer.price * 2) - 1)
    """
    outcome = backtest(reckless, match)
    (trade,) = outcome.trades
    assert (trade.closed_by, trade.close_minute) == ("washout", 30)
    assert (outcome.profit, outcome.drawdown, outcome.drawdown_fraction) == (-10_000, 10_000, 1)
    assert outcome.relief == pytest.approx(-trade.profit - 10_000)


@pytest.mark.parametrize(
    ("source", "naming"),
    [
        ("x = 1", "at least one of on_start"),
        ("def on_minutes(game): pass", "meant as on_minute"),
        ("def on_event(game): pass", r"def on_event\(game, event\)"),
        ("async def on_start(game): pass", "plain function"),
        ("def on_start(game:", "could not be loaded"),
        (
            "def on_start(game): game.open(game.players[0], 'up', 1)",
            "(?s)minute 0.*InvalidRequest: direction",
        ),
    ],
)
def test_a_mistake_in_a_strategy_is_named(backtest, match, source, naming):
    with pytest.raises(UsageError, match=naming):
        backtest(source, match)


def test_the_command_shows_a_strategys_own_traceback_with_the_match_and_minute(tmp_path):
    (tmp_path / "bot.py").write_text("def on_event(game, event):\n    1 / (game.minute - 30)\n")
    done = Deployment(tmp_path).run("backtest", saved(tmp_path, small_match()), "--strategy=bot.py")
    assert done.returncode == 1
    assert [line for line in done.stderr.splitlines() if not line.startswith("    ")] == [
        "Traceback (most recent call last):",
        '  File "bot.py", line 2, in on_event',
        "ZeroDivisionError: division by zero",
        "ftl: bot.py failed in Reds v Bleus d'Été, minute 30",
    ]


def test_the_command_writes_json_trades_and_a_chart_in_which_names_stay_text(tmp_path):
    document = small_match()
    document["teams"]["1"]["name"] = "=1+1 <b>&"
    # As Notepad saves it.
    source = "def on_event(game, event):\r\n    print('é', game.open(event.player, 'long', 1))\r\n"
    (tmp_path / "bot.py").write_bytes(source.encode("utf-8-sig"))
    flags = ["--strategy=bot.py", "--json", "--trades=t.csv", "--chart=e.svg"]
    done = Deployment(tmp_path).run("backtest", saved(tmp_path, document), *flags)

    (match,) = json.loads(done.stdout)["matches"]
    with (tmp_path / "t.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    assert [float(row["profit"]) for row in rows] == [each["profit"] for each in match["trades"]]
    assert "'=1+1 <b>&" in {row["team"] for row in rows}
    chart = ElementTree.parse(tmp_path / "e.svg")
    assert chart.find(".//{*}title").text == match["result"]
    assert len(chart.find("{*}polyline").get("points").split()) == len(match["equity"])
