"""Have the releases play the games of `games/` again: `python -m tests.upgrade.make [NAME...]`.

A game that is *stopped* ends with SIGTERM, and Postgres is checked to have all that Redis has. In
one that is *killed*, the flusher is locked out of Postgres while play goes on, so Redis is left
with a journal that Postgres lacks. This is the one file that knows the releases' keys.
"""

import signal
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import partial

import httpx
from redis import Redis

from benchmarks import git_revision, servers
from tests.support.clients import request_id
from tests.support.processes import Deployment
from tests.support.stores import POSTGRES_TOOLS, psql
from tests.support.waiting import eventually
from tests.upgrade import stored_game
from tests.upgrade.standing import read_standing
from tests.upgrade.stored_game import FIRST_RELEASE, LEAGUE, SECOND_RELEASE, now_ms

#: The PnL boards may lag by this long.
BOARD_SECONDS = 5
DISTRICTS = ["coast", "hills", "town"]
PLAYERS = {
    "Ada": ("Harbour", "FWD", 0.001),
    "Bea": ("Harbour", "MID", 0),
    "Cleo": ("Hills", "DEF", 0),
    "Dara": ("Hills", "GK", 0),
    "Eve": ("Harbour", "FWD", 0.002),
    "Fay": ("Hills", "MID", 0),
}


class Missed(Exception):
    """Full time went by too fast to be caught halfway."""


class Play:
    """A game on the release, and a note of each request that can be repeated."""

    def __init__(self, deployment, stores, **env):
        self.began, self.deployment, self.stores = now_ms(), deployment, stores
        self.redis = Redis.from_url(stores.redis, decode_responses=True)
        self.server = deployment.serve(**env)
        self.admin, self.fans, self.requests = self.server.admin(), {}, []
        districts = [{"id": each, "name": each.title()} for each in DISTRICTS]
        self.admin.call("PUT", "/api/admin/districts", json={"districts": districts})
        self.players = {
            name: self.admin.add_instrument(name=name, team=team, role=role, kMod=k_mod)["id"]
            for name, (team, role, k_mod) in PLAYERS.items()
        }

    def join(self, name, **fields):
        district = DISTRICTS[len(self.fans) % len(DISTRICTS)]
        self.fans[name] = self.server.sign_in(name, districtId=district, **fields)
        return self.fans[name]

    def opening(self, player, direction, lots, **fields):
        order = {"instrumentId": self.players[player], "direction": direction, "lotSize": lots}
        return {"action": "open", **order, **fields}

    def entry(self, player, kind, direction, trigger, **fields):
        order = self.opening(player, direction, 1, type=kind, triggerPrice=trigger, **fields)
        return {**order, "action": "place"}

    def deal(self, player, side, shares):
        order = {"instrumentId": self.players[player], "side": side, "shares": shares}
        return {"action": "trade", **order}

    def send(self, name, *orders):
        orders = [{**order, "clientRequestId": request_id()} for order in orders]
        results = self.fans[name].post("/api/batch", orders=orders)["results"]
        for order, result in zip(orders, results, strict=True):
            assert result["status"] == 200, (order, result)
            self.requests.append({"fan": name, "order": order, "reply": result["body"]})
        return [result["body"] for result in results]

    def kick_off(self, *players):
        ids = [self.players[each] for each in players]
        match = self.admin.post(
            "/api/admin/matches", home="Harbour", away="Hills", instrumentIds=ids
        )
        self.admin.post(f"/api/admin/matches/{match['id']}/start")
        return match["id"]

    def event(self, player, action):
        event = {"instrumentId": self.players[player], "action": action}
        return {**event, "clientRequestId": request_id()}

    def price(self, player):
        return self.admin.get(f"/api/instruments/{self.players[player]}")["liveBasePrice"]

    def count(self, rows):
        return int(psql(self.stores.database, f"SELECT count(*) FROM {rows}", LEAGUE))

    def standing(self, shared_until=None):
        time.sleep(BOARD_SECONDS)
        return read_standing(self.server, self.fans, shared_until or now_ms())

    @contextmanager
    def flusher_locked_out(self):
        """Gives a check of whether the lock has been granted yet."""
        lock = f"BEGIN; LOCK {LEAGUE}.league_state IN EXCLUSIVE MODE;\n"
        held = "pg_locks WHERE relation = 'league_state'::regclass AND mode = 'ExclusiveLock'"
        command = [POSTGRES_TOOLS / "psql", "-Xq", self.stores.database]
        with subprocess.Popen(command, stdin=subprocess.PIPE, text=True) as session:
            session.stdin.write(lock)
            session.stdin.flush()
            eventually(lambda: self.count(held))
            yield lambda: self.count(f"{held} AND granted")

    def kill_and_dump(self):
        self.server.kill()
        assert self.is_postgres_behind()
        return self._dump()

    def stop_and_dump(self):
        assert self.server.stop() == 0
        assert not self.is_postgres_behind()
        assert not self.redis.keys(f"{{{LEAGUE}}}:dirty:*")
        return self._dump()

    def backup(self):
        file = self.deployment.folder / "game.ftl"
        assert self.deployment.run("backup", file).returncode == 0
        return stored_game.backup_text(file)

    def unpaid(self):
        return self.count("cfd_positions WHERE closed_at IS NULL")

    def is_postgres_behind(self):
        head = int(self.redis.hget(f"{{{LEAGUE}}}:state", "head"))
        return self.count(f"league_state WHERE entry < {head}")

    def _dump(self):
        stored = stored_game.dump(self.stores.redis, self.stores.database)
        return {"began": self.began, "players": self.players, "requests": self.requests, **stored}

    def restart(self):
        self.server = self.deployment.serve()
        self.admin = self.server.admin()


def without_waiting(client, method, path, **body):
    """The reply would wait for Postgres, but the change is made at once."""
    with suppress(httpx.ReadTimeout):
        client.http.request(method, path, json=body, timeout=0.4)


def until_half_time(play):
    """One match settled, and another paused. Returns that one, and what is to happen next."""
    admin, players = play.admin, play.players
    admin.patch("/api/admin/settings", max_open_positions=40, referral_bonus=250, drain_ms=50)
    anju = play.join("Anju")
    play.join("Biju", referralCode=anju.post("/api/referrals/invites")["code"])
    for name in ("Chitra", "Dev", "Esha", "Farid"):
        play.join(name)
    play.fans["Biju"].post("/api/groups/join", code=anju.post("/api/groups", name="Club")["code"])

    settled = play.kick_off("Eve", "Fay")
    play.send("Anju", play.opening("Eve", "long", 5), play.deal("Eve", "BUY", 4))
    (halved,) = play.send("Farid", play.opening("Eve", "long", 2))
    play.send("Farid", play.deal("Eve", "BUY", 2), play.deal("Eve", "SELL", 2))
    play.send("Farid", play.deal("Eve", "BUY", 3))
    play.send("Biju", play.opening("Eve", "short", 2), play.entry("Fay", "limit", "long", 50))
    play.send("Esha", play.opening("Eve", "long", 1, takeProfit=104))
    admin.post(f"/api/admin/matches/{settled}/events", **play.event("Eve", "goal"))
    half = {"action": "close", "positionId": halved["positionId"], "lotSize": 1}
    play.send("Farid", half, play.deal("Eve", "SELL", 1))
    admin.post(f"/api/admin/matches/{settled}/finish")
    eventually(lambda: play.count("processed_fixtures"))
    anju.post("/api/notifications/read")

    match = play.kick_off("Ada", "Bea", "Cleo", "Dara")
    admin.post(f"/api/admin/matches/{match}/events", **play.event("Ada", "shot_on_target"))
    admin.post(f"/api/admin/matches/{match}/pause")
    for name in ("Ada", "Bea", "Cleo", "Dara"):
        admin.set_price(players[name], 100)
    long, *_ = play.send(
        "Anju",
        play.opening("Ada", "long", 3, stopLoss=90, takeProfit=140),
        play.opening("Dara", "short", 1.5, stopLoss=120, clientPrice=100.2),
        play.deal("Ada", "BUY", 10),
        play.opening("Fay", "long", 2),
    )
    admin.set_price(players["Ada"], 103)
    play.send("Anju", {"action": "close", "positionId": long["positionId"], "lotSize": 1})
    _, _, doomed = play.send(
        "Biju",
        play.opening("Bea", "long", 2, trailingStop=5),
        play.entry("Dara", "limit", "long", 80, stopLoss=60),
        play.entry("Ada", "stop", "long", 150),
    )
    play.send("Chitra", play.opening("Cleo", "long", 180))
    admin.set_price(players["Cleo"], 96)
    play.send("Dev", play.opening("Ada", "short", 1), play.deal("Bea", "BUY", 3))
    admin.post(f"/api/admin/users/{play.fans['Dev'].id}/suspend")
    (held,) = play.send("Esha", play.opening("Bea", "short", 1))
    (stopped,) = play.send("Farid", play.opening("Dara", "long", 4, stopLoss=90))
    last_orders = {
        "Anju": [play.deal("Ada", "SELL", 4), play.opening("Cleo", "short", 0.25, takeProfit=50)],
        "Biju": [{"action": "cancel", "orderId": doomed["orderId"]}, play.deal("Fay", "BUY", 2)],
        "Esha": [
            {"action": "close", "positionId": held["positionId"]},
            play.entry("Ada", "stop", "short", 85),
        ],
        "Farid": [{"action": "amend", "positionId": stopped["positionId"], "stopLoss": 97}],
    }
    return match, last_orders


def last_moves(play, match, last_orders):
    """Returns the goal that is scored."""
    admin, goal = play.admin, play.event("Ada", "goal")
    with ThreadPoolExecutor() as threads:
        list(threads.map(lambda name: play.send(name, *last_orders[name]), last_orders))
    without_waiting(admin, "POST", f"/api/admin/matches/{match}/events", **goal)
    without_waiting(admin, "PATCH", "/api/admin/settings", max_shares_per_order=77)
    without_waiting(play.fans["Farid"], "PATCH", "/api/me", districtId="coast")
    assert play.price("Ada") > 105
    for name, price in (("Dara", 95), ("Bea", 110), ("Bea", 107)):
        path = f"/api/admin/instruments/{play.players[name]}/price"
        without_waiting(admin, "PUT", path, price=price)
    return goal


def in_play_killed(play):
    match, last_orders = until_half_time(play)
    durable = play.standing()
    with play.flusher_locked_out() as is_locked:
        eventually(is_locked)
        last_moves(play, match, last_orders)
        game = play.kill_and_dump()
    play.restart()
    return {**game, "match": match, "shared_until": game["ended"], "said": durable}


def in_play_stopped(play, *, with_backup=False):
    match, last_orders = until_half_time(play)
    goal = last_moves(play, match, last_orders)
    game = play.stop_and_dump() | ({"backup": play.backup()} if with_backup else {})
    # On the Redis that it left, so that anything which only Redis had would show.
    play.restart()
    said = play.standing(game["ended"])
    return {**game, "match": match, "goal": goal, "shared_until": game["ended"], "said": said}


def until_the_whistle(play):
    """Returns the match, and a time just before its whistle."""
    match, names = play.kick_off(*PLAYERS), list(PLAYERS)
    for number in range(10):
        name = play.join(f"Fan {number}").user["name"]
        # The payout takes several scripts, and the two players whom nobody has reopen early.
        first, second = names[number % 4], names[(number + 1) % 4]
        play.send(
            name,
            play.opening(first, "short" if number % 3 else "long", 1 + number / 4),
            play.opening(first, "long", 2, stopLoss=50),
            play.opening(second, "long" if number % 2 else "short", 1.5),
            play.deal(first, "BUY", 1 + number),
            play.entry(second, "limit", "long", 50),
        )
    for player, action in (("Ada", "goal"), ("Bea", "assist"), ("Cleo", "yellow_card")):
        play.admin.post(f"/api/admin/matches/{match}/events", **play.event(player, action))
    time.sleep(0.01)
    whistled = now_ms()
    play.admin.post(f"/api/admin/matches/{match}/finish")
    return match, whistled


def as_it_settles(play, game, match, whistled):
    play.restart()
    eventually(lambda: play.count("processed_fixtures"))
    return {**game, "match": match, "shared_until": whistled, "said": play.standing(whistled)}


def full_time_killed(play):
    """Postgres has some payouts and an open player, the journal goes further, and more is due."""
    match, whistled = until_the_whistle(play)

    def step_until(has_happened):
        """Let the server run a millisecond at a time."""
        while not has_happened():
            if not play.unpaid():
                raise Missed
            play.server.send(signal.SIGCONT)
            time.sleep(0.0005)
            play.server.send(signal.SIGSTOP)

    play.server.send(signal.SIGSTOP)
    step_until(lambda: play.count("instruments WHERE match_id IS NULL"))
    step_until(lambda: play.count("margin_events WHERE reason = 'auto_exit_ft'"))
    with play.flusher_locked_out() as is_locked:
        step_until(is_locked)
        step_until(play.is_postgres_behind)
        if not play.unpaid():
            raise Missed
        game = play.kill_and_dump()
    return as_it_settles(play, game, match, whistled)


def full_time_stopped(play):
    """The actors are still waiting out the drain, and the fans who have looked are paid."""
    match, whistled = until_the_whistle(play)
    eventually(lambda: play.count("matches WHERE state = 'settling'"))
    for fan in list(play.fans.values())[::2]:
        assert not fan.portfolio()["positions"]
    game = play.stop_and_dump() | {"backup": play.backup()}
    assert play.unpaid()
    return as_it_settles(play, game, match, whistled)


def eventful(play):
    """A finished match and a running one, each with every kind of entry, and some taken back."""
    admin = play.admin
    for name, team, role in (("Gil", "Harbour", "GK"), ("Hana", "Hills", "FWD")):
        play.players[name] = admin.add_instrument(name=name, team=team, role=role)["id"]
    bench = [play.players[name] for name in ("Eve", "Hana")]
    starters = [id for id in play.players.values() if id not in bench]
    # The first release has neither lags nor entries of several parts.
    has_parts = "hand_lag_seconds" in admin.get("/api/admin/settings")
    teams = {"home": "Harbour", "away": "Hills", "instrumentIds": starters, "benchIds": bench}
    play.join("Anju"), play.join("Biju")

    def enter(route, *parts, count=1):
        time.sleep(0.2)
        events = [play.event(*part) | {"count": count} for part in parts]
        if has_parts:
            also = [{key: e[key] for key in ("instrumentId", "action")} for e in events[1:]]
            events = [events[0] | {"also": also}]
        for event in events:
            admin.post(f"{route}/events", **event)

    def goal(scorer, keeper):
        return (scorer, "goal"), (scorer, "shot_on_target"), (keeper, "goal_conceded")

    for is_finished in (True, False):
        lag = {"lagSeconds": 0.05} if has_parts else {}
        match = admin.post("/api/admin/matches", **teams, **lag)["id"]
        admin.post(f"{(route := f'/api/admin/matches/{match}')}/start")
        play.send("Anju", play.opening("Ada", "long", 5), play.deal("Ada", "BUY", 4))
        enter(route, ("Ada", "shot_on_target"), ("Dara", "save"))
        enter(route, *goal("Ada", "Dara"), ("Bea", "assist"))
        time.sleep(0.2)
        play.send("Biju", play.opening("Ada", "long", 5))
        enter(route, ("Cleo", "tackle_won"), count=3)
        enter(route, ("Cleo", "tackle_won"), count=-1)
        for count in (1, -1):
            enter(route, *goal("Fay", "Gil"), count=count)
            enter(route, ("Cleo", "red_card"), count=count)
        enter(route, ("Bea", "sub_off"), ("Eve", "sub_on"))
        enter(route, ("Bea", "red_card"))
        enter(route, ("Cleo", "own_goal"), ("Dara", "goal_conceded"))
        enter(route, ("Fay", "yellow_card"))
        enter(route, ("Fay", "red_card"))
        enter(route, ("Hana", "yellow_card"))
        if is_finished:
            admin.post(f"{route}/finish")
            eventually(lambda: play.count("processed_fixtures"))
            finished = match
    coming = admin.post("/api/admin/matches", **teams, **dict.fromkeys(lag, 25))["id"]
    return {**play.stop_and_dump(), "match": match, "finished": finished, "coming": coming}


#: The script of each game, and the settings with which it starts.
GAMES = {
    f"{FIRST_RELEASE}_in_play_stopped": (in_play_stopped, {}),
    f"{FIRST_RELEASE}_in_play_killed": (in_play_killed, {}),
    f"{FIRST_RELEASE}_full_time_killed": (full_time_killed, {}),
    f"{SECOND_RELEASE}_in_play_stopped": (partial(in_play_stopped, with_backup=True), {}),
    f"{SECOND_RELEASE}_in_play_killed": (in_play_killed, {}),
    f"{SECOND_RELEASE}_full_time_stopped": (full_time_stopped, {"FTL_DRAIN_MS": 60_000}),
    f"{SECOND_RELEASE}_full_time_killed": (full_time_killed, {}),
    f"{FIRST_RELEASE}_eventful": (eventful, {}),
    f"{SECOND_RELEASE}_eventful": (eventful, {}),
}


def make(name):
    script, env = GAMES[name]
    with (
        servers.fresh_stores() as stores,
        tempfile.TemporaryDirectory() as folder,
        Deployment(
            folder,
            ftl=git_revision.ftl(name.partition("_")[0]),
            FTL_LEAGUE=LEAGUE,
            REDIS_URL=stores.redis,
            DATABASE_URL=stores.database,
        ) as deployment,
    ):
        game = script(Play(deployment, stores, **env))
        deployment.assert_audit_is_clean()
    stored_game.save(name, game)


def main(names):
    for name in names:
        for _ in range(10):
            with suppress(Missed):
                make(name)
                break
        else:
            raise Missed(f"{name}: full time was never caught halfway")


if __name__ == "__main__":
    main(sys.argv[1:] or GAMES)
