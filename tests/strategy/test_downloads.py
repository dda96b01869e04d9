"""A bot makes the same trades with its account, on paper, and in a backtest on the download."""

import csv
import json
import re
import signal
import time
from contextlib import ExitStack

import pytest

from ftl_actors.backtest import downloads
from ftl_actors.backtest.run import backtest_strategy
from ftl_actors.client import Client
from ftl_actors.refusals import UsageError
from ftl_actors.rules.config import GameSettings
from ftl_actors.strategy.steps import HALT_MS
from tests.support.line_ups import DERBY
from tests.support.processes import launch
from tests.support.stores import psql
from tests.support.waiting import PATIENCE_SECONDS, eventually

STRATEGY = """
from ftl_actors.strategy import errors

def show(game, *more):
    held = [(p.player.name, p.open_price, p.stop_loss, p.profit) for p in game.positions]
    print("saw", game.home, game.equity, held, game.players, *more)

def on_event(game, event):
    player, lots = event.player, game.params["lots"]
    try:
        if event.action == "key_pass":
            game.open(player, "long", lots, stop_loss=player.price - 20)
        elif event.action == "save":
            game.open(player, "long", lots, stop_loss=player.price - 1)
        elif event.action == "tackle_won":
            game.open(player, "long", lots, trailing_stop=0.0001)
        elif event.action == "clearance":
            game.close(game.positions[0])
    except errors.Refusal as refusal:
        show(game, refusal.code)
    else:
        show(game, event.action)

def on_full_time(game):
    show(game)
    game.open(game.players[0], "long", 1)
"""


def seen(text):
    return [line for line in text.splitlines() if line.startswith("saw")]


def summary(text):
    """Less the drawdown, since a real account's equity is seen only once a second."""
    lines = text[text.rindex("\nProfit ") :].splitlines()
    return [line for line in lines if not line.startswith("Drawdown")]


def rows(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


@pytest.fixture
def start_bot(server, module_deployment, tmp_path):
    """It returns the process once that is trading, and the file of what it prints."""
    (tmp_path / "bot.py").write_text(STRATEGY)

    def start(name, key, match, *flags):
        env = module_deployment.environment(FTL_URL=server.url, FTL_KEY=key, PYTHONUNBUFFERED=1)
        flags = *flags, "--param=lots=10", f"--match={match.id}", f"--trades={name}.csv"
        log, errors = tmp_path / f"{name}.log", tmp_path / f"{name}.errors"
        bot = launch([*module_deployment.ftl, "run", "bot.py", *flags], env, tmp_path, log, errors)
        running.callback(bot.kill)
        eventually(lambda: bot.poll() is not None or (log.exists() and "v Hill" in log.read_text()))
        assert bot.poll() is None, errors.read_text()
        return bot, log

    with ExitStack() as running:
        yield start


def key_of(fan, scope):
    return fan.post("/api/keys", name="Bot", scope=scope)["key"]


def test_the_trades_are_the_same_to_the_cent(server, module_deployment, start_bot, tmp_path):
    admin, fan, onlooker = server.admin(), server.sign_in(), server.sign_in()
    match, reader = admin.hand_run(DERBY), key_of(onlooker, "read")
    bots = [
        start_bot("real", key_of(fan, "trade"), match),
        start_bot("paper", reader, match, "--dry-run"),
    ]

    def let_them_act():
        count = len(match.view()["events"])
        eventually(lambda: all(len(seen(log.read_text())) == count for _, log in bots))

    def enter(player, action):
        match.enter(player, action)
        let_them_act()

    def ftl(*arguments):
        done = module_deployment.run(*arguments, FTL_URL=server.url, FTL_KEY=reader)
        assert done.returncode == 0, done.stderr
        return done.stdout

    def backtest():
        flags = f"--strategy={tmp_path}/bot.py", "--param=lots=10", f"--trades={tmp_path}/past.csv"
        return ftl("backtest", file, *flags)

    # Drift sets off this stop, at a price that lasts for half a second.
    enter("back", "tackle_won")
    time.sleep(DERBY.gap)
    admin.post(f"{match.route}/start")
    eventually(lambda: not fan.positions())
    time.sleep(DERBY.gap)
    admin.post(f"{match.route}/pause")
    time.sleep(HALT_MS / 1000)
    # The goal happened before the bot bought its scorer, and after it bought the keeper.
    enter("keeper", "save")
    scored_at = time.time()
    time.sleep(1.5)
    enter("nine", "key_pass")
    # The bot must not look between the goal's prices and the stop that they fire.
    bots[0][0].send_signal(signal.SIGSTOP)
    goal = match.goal("nine", secondsAgo=time.time() - scored_at)
    eventually(lambda: [each["corrected"] < 0 for each in fan.positions()] == [True])
    bots[0][0].send_signal(signal.SIGCONT)
    let_them_act()
    with admin.settings(min_hold_seconds=3_600):
        enter("back", "clearance")
    admin.post(f"/api/admin/instruments/{match.ids['ten']}/freeze")
    enter("ten", "key_pass")
    admin.post(f"/api/admin/instruments/{match.ids['ten']}/unfreeze")
    enter("ten", "key_pass")
    match.finish()
    assert [bot.wait(PATIENCE_SECONDS) for bot, _ in bots] == [0, 0]

    folder = tmp_path / "matches"
    assert "] Harbour 1-0 Hill: " in ftl("download", folder)
    (file,) = folder.glob(f"*{match.id[-8:]}.json")
    real, paper, past = *(log.read_text() for _, log in bots), backtest()
    assert seen(real) == seen(paper) == seen(past)
    assert {"min_hold", "frozen"} <= {line.split()[-1] for line in seen(real)}
    assert summary(real) == summary(paper) == summary(past)
    in_all = [sorted(re.findall(r"\[in all .*?\]", log)) for log in (real, paper)]
    assert in_all[0] == in_all[1] != []
    trades = rows(tmp_path / "real.csv")
    assert trades == rows(tmp_path / "paper.csv") == rows(tmp_path / "past.csv")
    assert [(each["player"], each["closed_by"]) for each in trades] == [
        *(("back", "stop_loss"), ("keeper", "stop_loss")),
        *(("nine", "auto_exit_ft"), ("ten", "auto_exit_ft")),
    ]
    assert float(trades[2]["late_news"]) < -100
    assert [entry["type"] for entry in onlooker.ledger()] == ["opening_balance"]
    assert fan.id not in file.read_text()
    assert ftl("download", folder).startswith("0 saved")

    def profits():
        closed = sorted(fan.positions("closed"), key=lambda each: each["openedAt"])
        return [each["realizedPnl"] for each in closed]

    for change in (lambda: match.edit(goal, struckOff=True), lambda: match.finish("void")):
        before = profits()
        change()
        match.over()
        assert "as it has changed" in ftl("download", folder)
        again = [downloads.open_download(file)]
        outcome = backtest_strategy(tmp_path / "bot.py", again, GameSettings(), params={"lots": 10})
        assert [each.profit for each in outcome.trades] == profits() != before

    env = module_deployment.env
    psql(env["DATABASE_URL"], "TRUNCATE price_ticks", env["FTL_LEAGUE"])
    assert "prices are gone" in ftl("download", tmp_path / "later")
    assert list((tmp_path / "later").iterdir()) == []


def test_a_long_match_comes_whole_from_its_pages(server, module_deployment):
    match, fan, env = server.admin().hand_run(DERBY), server.sign_in(), module_deployment.env
    match.enter("nine", "key_pass")
    match.goal("nine")
    scored_at = match.finish()["events"][-1]["at"]
    with Client(server.url, fan.token) as client:
        short = client.record(match.id)
        for table in ("price_ticks", "match_moments", "match_events", "match_prices"):
            later = f"UPDATE {table} SET at = at + 3600000 WHERE at >= {scored_at}"
            psql(env["DATABASE_URL"], later, env["FTL_LEAGUE"])
        long = client.record(match.id)
    assert fan.get(f"/api/matches/{match.id}/record")["next"] == scored_at + 3_600_000
    told = [
        [(s.seq, s.news, s.events) for s in r.steps if s.news or s.events] for r in (short, long)
    ]
    assert told[0] == told[1] != []


def test_a_bot_that_is_stopped_still_reports(server, start_bot, tmp_path):
    match, fan = server.admin().hand_run(DERBY), server.sign_in()
    bot, log = start_bot("real", key_of(fan, "trade"), match)
    for count, action in enumerate(("key_pass", "key_pass", "clearance"), 1):
        match.enter("nine", action)
        eventually(lambda count=count: len(seen(log.read_text())) == count)
    bot.send_signal(signal.SIGINT)
    assert bot.wait(PATIENCE_SECONDS) == 130
    (closed,) = fan.positions("closed")
    assert [float(row["profit"]) for row in rows(tmp_path / "real.csv")] == [closed["realizedPnl"]]
    assert "Still open 1," in log.read_text()


@pytest.fixture(scope="module")
def record(server):
    """A match in which the scorer's price rose just after a key pass, and that was then halted."""
    match = (admin := server.admin()).hand_run(DERBY)
    match.enter("nine", "key_pass")
    match.goal("nine")
    with admin.settings(feed_stale_seconds=0.5):
        admin.call("PUT", f"{match.route}/counts", json={"players": []})
        time.sleep(0.6)
        match.enter("ten", "key_pass")
        time.sleep(2 * HALT_MS / 1000)
    match.finish()
    with Client(server.url, server.sign_in().token) as client:
        return client.record(match.id)


def edited(record, path, change):
    downloads.save(record, path)
    document = json.loads(path.read_bytes())
    change(document)
    path.write_text(json.dumps(document))
    return downloads.open_download(path)


def test_a_backtest_meets_the_games_halts_and_its_in_play_delay(record, tmp_path):
    def run(change):
        match = edited(record, tmp_path / "match.json", change)
        return backtest_strategy(tmp_path / "bot.py", [match], GameSettings(), params={"lots": 1})

    def delay(document):
        passed, scored, *_ = (step["at"] for step in document["steps"] if "events" in step)
        document["steps"][0]["settings"]["in_play_delay_seconds"] = (scored - passed) / 1000

    (tmp_path / "bot.py").write_text(
        "def on_event(game, event):\n"
        "    if event.action == 'key_pass': game.open(event.player, 'long', 1)"
    )
    prompt, delayed = run(lambda _: None), run(delay)
    assert prompt.refused == {"halted": 1}
    assert (
        delayed.trades[0].open_price == prompt.trades[0].close_price > prompt.trades[0].open_price
    )


@pytest.mark.parametrize(
    ("damage", "naming"),
    [
        (lambda found: found["steps"].pop(0), "from kick-off"),
        (lambda found: found["steps"].append(found["steps"][1]), "out of order"),
        (lambda found: found["players"].pop(), "does not list"),
        (lambda found: found["steps"][1].update(players=[0], prices=[]), "differ in length"),
        (lambda found: found["steps"][1].update(players=[0], prices=[0]), "prices"),
        (lambda found: found["steps"][0]["settings"].update(washout_level=9), "washout_level"),
    ],
)
def test_a_damaged_download_is_named(record, tmp_path, damage, naming):
    with pytest.raises(UsageError, match=f"match.json.*{naming}"):
        edited(record, tmp_path / "match.json", damage)


def test_an_interrupted_download_leaves_the_folder_as_it_was(record, tmp_path, monkeypatch):
    def interrupt(_):
        raise KeyboardInterrupt

    (path := tmp_path / "match.json").write_text("before")
    monkeypatch.setattr(downloads.os, "fsync", interrupt)
    with pytest.raises(KeyboardInterrupt):
        downloads.save(record, path)
    assert [each.read_text() for each in tmp_path.iterdir()] == ["before"]
