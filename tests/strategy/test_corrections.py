"""A strategy is shown a bet's true result, live and in a backtest."""

import pytest

from ftl_actors.backtest.run import backtest_strategy
from ftl_actors.client import Client
from ftl_actors.feed.simulated import simulate
from ftl_actors.rules.config import GameSettings
from ftl_actors.strategy.live import LiveGame, LiveMarket
from ftl_actors.strategy.params import Params
from tests.support.line_ups import DERBY

CENTS = 0.03
STRATEGY = """
def on_minute(game):
    if game.minute == {minute}:
        (scorer,) = (each for each in game.players if each.id == {scorer!r})
        game.open(scorer, "long", 10, stop_loss=scorer.price - 2)

def on_event(game, event):
    if event.action == "goal" and game.positions:
        (held,) = game.positions
        gain = game.equity - 10_000
        print(event.player.price, held.open_price, held.stop_loss, held.profit, gain)
        print(game.close(held))
"""


def check_figures(price, open_price, stop_loss, profit, gain, closed_for):
    """Of ten lots that were bought after a goal and before its news, with a stop 2 below."""
    assert open_price > 102
    assert open_price - stop_loss == pytest.approx(2, abs=0.001)
    assert profit == pytest.approx(50 * (price - open_price), abs=CENTS)
    assert (gain, closed_for) == pytest.approx((profit, profit), abs=1e-6)


def test_a_backtest_counts_a_correction_in_its_bet(tmp_path, capsys):
    recording, strategy = simulate(1), tmp_path / "bot.py"
    goal = next(each for each in recording.moments if each.what == "goal")
    strategy.write_text(STRATEGY.format(minute=int(goal.played) + 1, scorer=goal.player_id))
    settings = GameSettings(min_hold_seconds=0)
    (trade,) = backtest_strategy(strategy, [recording], settings, lag_seconds=120).trades
    check_figures(*map(float, capsys.readouterr().out.split()))
    assert trade.late_news < -100 < trade.profit


def test_a_live_game_does_the_same(server):
    match, fan = server.admin().hand_run(DERBY, lagSeconds=120), server.sign_in()
    with Client(server.url, fan.post("/api/keys", name="Bot", scope="trade")["key"]) as client:
        market = LiveMarket(client, match.id)
        game, scorer = LiveGame(market, Params()), market.players()[match.ids["nine"]]
        game.open(scorer, "long", 10, stop_loss=scorer.price - 2)
        match.goal("nine")
        (held,), gain = game.positions, game.equity - 10_000
        assert client.positions()[0].profit == held.profit
        figures = held.player.price, held.open_price, held.stop_loss, held.profit, gain
        check_figures(*figures, game.close(held))
        match.finish("void", reason="Floodlights")
        assert client.match(match.id).state == "void"
        assert [each.profit for each in client.positions("closed")] == [0]
