"""`ftl run` and the backtest show a strategy the same match, and make the same trades.

The server replays the match with its clock held, and the test moves that clock from each of the
backtest's instants to the next. Otherwise the machine's load would decide what the bot saw.
"""

import signal
import subprocess

import pytest
import trio
from msgspec.structs import replace

from ftl_actors.backtest.run import backtest_strategy, instants
from ftl_actors.feed.recording import Period
from ftl_actors.feed.simulated import simulate
from ftl_actors.lua import matches
from ftl_actors.match import recorded
from ftl_actors.match.progress import Clock, progress_of, with_progress
from ftl_actors.refusals import Refusal
from ftl_actors.rules.config import GameSettings
from tests.support.game import open_game
from tests.support.processes import FTL
from tests.support.waiting import PATIENCE_SECONDS, until

STRATEGY = """
def show(game, *more):
    held = [(p.player.name, p.direction, p.lots, p.open_price, p.stop_loss, p.profit)
            for p in game.positions]
    players = [[*vars(player).values()][1:] for player in game.players]
    print("saw", game.minute, game.home, game.equity, game.free_margin, held, players, *more)

def on_start(game):
    for player in game.players[1:5]:
        game.open(player, "long", 3, stop_loss=player.price - 0.5, take_profit=player.price + 1)
    show(game)

def on_event(game, event):
    direction = "long" if event.points > 0.5 else "short"
    opened = game.open(event.player, direction, 1.5, trailing_stop=0.3)
    show(game, event.player.name, event.action, event.count, event.points, opened.open_price)

def on_full_time(game):
    show(game)

def on_minute(game):
    if game.positions and game.minute % 3 == 0:
        game.amend(game.positions[0], take_profit=None)
        game.close(game.positions[-1])
    show(game)
"""


def opening_minutes(recording, minutes):
    return replace(
        recording,
        periods=[Period(0, minutes)],
        moments=[each for each in recording.moments if each.played < minutes],
        goals=[each for each in recording.goals if each.played < minutes],
    )


async def play_until(redis, match_id, played):
    """Returns the match once its actor has priced it that far, and its stops have fired."""

    async def is_set():
        match = await matches.read(redis, match_id)
        progress = replace(progress_of(match), clock=Clock(1, played))
        try:
            return await matches.save(redis, with_progress(match, progress), [], [])
        except Refusal as refusal:
            assert refusal.code == "conflict"

    async def is_priced():
        match = await matches.read(redis, match_id)
        if match.state == "live" and await redis.members("unswept"):
            return None
        return progress_of(match).priced.played >= played and match

    await until(is_set)
    return await until(is_priced)


def seen(text):
    return [line for line in text.splitlines() if line.startswith("saw")]


async def test_both_ways_see_the_same_and_make_the_same_trades(
    deployment, redis_url, database_url, league, tmp_path, capsys
):
    recording = opening_minutes(simulate(1), 7)
    strategy, log = tmp_path / "bot.py", tmp_path / "bot.log"
    strategy.write_text(STRATEGY)
    offline = backtest_strategy(strategy, [recording], GameSettings(min_hold_seconds=0))
    expected = seen(capsys.readouterr().out)
    assert {each.closed_by for each in offline.trades} >= {"user", "stop_loss", "auto_exit_ft"}

    server = deployment.serve(FTL_FEED_STALE_SECONDS=3600, FTL_PRICE_PUSH_MS=10)
    fan = server.sign_in()
    key = fan.post("/api/keys", name="Bot", scope="trade")["key"]
    env = deployment.environment(FTL_KEY=key, PYTHONUNBUFFERED=1)

    async def has_printed(lines):
        assert bot.poll() is None, log.read_text()
        return len(seen(log.read_text())) >= lines

    async with open_game(redis_url, database_url, league, worker=False) as game:
        # By a clock this slow, the feed's kick-off never comes until the test sets it.
        stores = game.stores
        match = await recorded.schedule(stores, recording, "replay", speed=1e-30)
        with log.open("w") as out:
            command = [*FTL, "run", strategy, "--url", server.url, "--match", match.id]
            command += ["--trades", tmp_path / "live.csv"]
            bot = subprocess.Popen(command, env=env, stdout=out, stderr=out)
        try:
            await until(lambda: has_printed(1), PATIENCE_SECONDS)
            # The instant before the end has no news, so the server would not save it.
            *with_news, _, end = instants(recording)
            for played in (*with_news, end):
                # It must not look between a price and the stops that it fires.
                bot.send_signal(signal.SIGSTOP)
                now = await play_until(stores.redis, match.id, played)
                bot.send_signal(signal.SIGCONT)
                if played < end:
                    await until(lambda now=now: has_printed(1 + now.event_count + now.minute))
            assert await trio.to_thread.run_sync(bot.wait, PATIENCE_SECONDS) == 0
        finally:
            bot.kill()
            bot.wait()

    assert seen(log.read_text()) == expected
    names = {each["id"]: each["name"] for each in fan.get("/api/instruments")["instruments"]}
    closed = {each["positionId"]: each for each in fan.positions("closed")}
    opened = [closed[e["positionId"]] for e in fan.ledger() if e["type"] == "position_opened"]
    figures = ("direction", "lotSize", "openPrice", "closePrice", "closedBy", "realizedPnl")
    assert [(names[each["instrumentId"]], *map(each.get, figures)) for each in opened] == [
        (t.player, t.direction, t.lots, t.open_price, t.close_price, t.closed_by, t.profit)
        for t in offline.trades
    ]
    assert fan.portfolio()["balance"] == pytest.approx(10_000 + offline.profit)
    assert log.read_text().count("Position closed") == len(opened)

    deployment.run("download", "matches", FTL_URL=server.url, FTL_KEY=key)
    downloaded = deployment.run(
        "backtest", "matches", f"--strategy={strategy}", "--trades=past.csv"
    )
    assert seen(downloaded.stdout) == expected
    assert (tmp_path / "past.csv").read_bytes() == (tmp_path / "live.csv").read_bytes()
