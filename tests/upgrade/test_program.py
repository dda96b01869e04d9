"""A program that knows only the release's manual, and uses all that it calls public.

With FTL_TEST_RELEASE=1 it runs on the release itself, which needs git's history. Change it only in
ways that pass there too.
"""

import json
import os
import re
import time

import pytest
from cryptography.hazmat.primitives import serialization
from websockets.exceptions import ConnectionClosed

from benchmarks import git_revision
from tests.auth.test_google import CLIENT_ID, KEYS, PEM, id_token, run_key_server
from tests.support.clients import request_id
from tests.support.processes import free_port
from tests.support.recordings import saved, small_match
from tests.support.stand_in import StandIn
from tests.support.waiting import eventually
from tests.upgrade.released_api import SCHEMAS, Witness, read_as
from tests.upgrade.stored_game import FIRST_RELEASE

#: None is at its default.
GAME_SETTINGS = {
    "starting_balance": 20_000,
    "price_floor": 2,
    "price_ceiling": 9_000,
    "max_lots_per_position": 900,
    "max_open_positions": 50,
    "max_shares_per_order": 500,
    "max_slippage": 0.03,
    "price_grace": 30,
    "min_hold_seconds": 0,
    "sell_cooldown_seconds": 0,
    "margin_warning_level": 1.1,
    "washout_level": 0.4,
    "feed_stale_seconds": 600,
    "drain_ms": 0,
    "settle_price": "fair",
    "full_time_hold_seconds": 60,
    "noise_pct": 0,
    "price_push_ms": 10,
    "rate_limit_per_minute": 0,
    "sign_ins_per_minute": 0,
    "margin_backstop_seconds": 200,
    "referral_bonus": 250,
    "max_referrals": 5,
    "tick_retention_days": 30,
}
METRICS = """order_seconds orders_refused_total orders_not_durable_total flush_lag_entries
outbox_depth reloads_total missed_breaches_total holds_lease sockets slow_closes_total
slow_writes_total feed_age_seconds actor_restarts_total"""
STRATEGIES = {"always long", "always short", "backing form"} | {
    f"buying after a {what}" for what in ("goal", "fall", "rise")
}

google_keys = pytest.fixture(run_key_server)


@pytest.fixture
def deployment(deployment):
    if os.environ.get("FTL_TEST_RELEASE"):
        deployment.ftl = git_revision.ftl(FIRST_RELEASE)
    return deployment


def output(deployment, *arguments):
    done = deployment.run(*arguments)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def refusal(client, method, path, /, **body):
    response = client.http.request(method, path, json=body or None)
    assert response.json()["message"]
    return response.status_code, response.json()["error"]


def pages(client, path, name, **query):
    found, page = [], client.get(path, limit=1, **query)
    while page["next"] is not None:
        found += page[name]
        page = client.get(path, limit=1, after=page["next"], **query)
    return found + page[name]


class Day:
    """A match day, in the order of its methods."""

    def __init__(self, deployment):
        self.deployment, self.witness = deployment, Witness()
        deployment.env.update({f"FTL_{name.upper()}": to for name, to in GAME_SETTINGS.items()})
        assert output(deployment, "migrate").startswith("Applied")
        self.server = deployment.serve("--role", "api", "--role", "ws", "--role", "worker")
        self.visitor = self.client()
        self.admin = self.client().sign_in("Referee", role="admin")

    def client(self, server=None):
        client = (server or self.server).visitor()
        client.http.event_hooks["response"] = [self.witness]
        return client

    def set_up(self):
        admin, visitor = self.admin, self.visitor
        assert visitor.get("/healthz")["status"] == visitor.get("/readyz")["status"]
        assert admin.get("/api/admin/settings").items() >= GAME_SETTINGS.items()
        points = {"FWD": {"goal": 7}}
        admin.patch("/api/admin/settings", in_play_delay_seconds=0, score_event_points=points)
        config = visitor.get("/api/config")
        assert config["settings"]["score_event_points"]["FWD"]["goal"] == 7
        assert "dev" in config["signIn"]
        districts = [{"id": "north", "name": "North"}, {"id": "south", "name": "South"}]
        admin.call("PUT", "/api/admin/districts", json={"districts": districts})
        assert [each["id"] for each in visitor.get("/api/districts")["districts"]] == [
            each["id"] for each in districts
        ]

        squad = self.deployment.folder / "squad.csv"
        squad.write_text("name,team,role,base_price,sportmonks_id\nŁucja,Hills,GK,90,7\n", "cp1250")
        said = output(self.deployment, "import", "players", squad, "--encoding", "cp1250")
        assert said == "Players added: 1. Updated: 0.\n"
        (self.keeper,) = eventually(lambda: visitor.get("/api/instruments")["instruments"])
        assert (self.keeper["name"], self.keeper["price"]) == ("Łucja", 90)
        self.star = admin.add_instrument(100, team="Harbour", k=0, kMod=0)
        self.player = self.star["id"]

    def sign_in(self):
        self.ada = self.client().sign_in("Ada", districtId="north")
        code = self.ada.post("/api/referrals/invites")["code"]
        self.bea = self.client().sign_in("Bea", referralCode=code)
        changed = self.bea.patch("/api/me", name="Beatriz", districtId="south")
        assert self.bea.get("/api/me") == changed
        assert (changed["name"], changed["districtId"], changed["level"]) == ("Beatriz", "south", 1)

        first, second = self.visitor.post("/api/auth/dev/batch", count=2)["users"]
        renewed = self.client().post("/api/auth/refresh", refreshToken=first["refreshToken"])
        assert (renewed["user"], renewed["expiresIn"]) == (first["user"], 900)
        self.visitor.post("/api/auth/logout", refreshToken=renewed["refreshToken"])
        again = {"refreshToken": renewed["refreshToken"]}
        assert refusal(self.visitor, "POST", "/api/auth/refresh", **again) == (401, "unauthorized")
        assert self.ada.post("/api/auth/refresh")["user"]["id"] == self.ada.id, "by the cookie"
        assert "is an admin" in output(self.deployment, "admin", "grant", second["user"]["id"])
        role = f"/api/admin/users/{second['user']['id']}/role"
        assert self.admin.call("PUT", role, json={"role": "user"})["role"] == "user"

    def trade(self):
        ada, player = self.ada, self.player
        own_price = {"clientPrice": 100, "slippageTolerancePct": 0.01}
        stops = {"stopLoss": 50, "takeProfit": 200, "trailingStop": 60}
        order = {"instrumentId": player, "direction": "long", "lotSize": 2, **own_price, **stops}
        order |= {"action": "open", "clientRequestId": "first"}
        preview = ada.post("/api/positions/preview", **order | {"action": "preview"})
        assert preview["marginRequired"] == 100
        opened = ada.post("/api/positions/open", **order)
        assert (opened["openPrice"], opened["durable"], opened["replayed"]) == (100, True, False)
        assert ada.post("/api/positions/open", **order) == {**opened, "replayed": True}

        held = {"positionId": opened["positionId"]}
        path, stops = f"/api/positions/{opened['positionId']}", {**stops, "trailingStop": None}
        changed = ada.patch(path, action="amend", clientRequestId="second", **held, **stops)
        assert changed.items() >= stops.items()
        self.admin.set_price(player, 110)
        own_price["clientPrice"] = 110
        closed = ada.order(f"{path}/close", action="close", lotSize=0.5, **held, **own_price)
        assert (closed["realizedPnl"], closed["remainingLots"]) == (25, 1.5)
        assert ada.order(f"{path}/close")["balance"] == 20_100

        entry = {**order, **own_price, "action": "place", "clientRequestId": "third"}
        placed = ada.post("/api/orders", **entry, type="limit", triggerPrice=90)["orderId"]
        cancel = {"action": "cancel", "orderId": placed, "clientRequestId": "fourth"}
        assert ada.call("DELETE", f"/api/orders/{placed}", json=cancel)["status"] == "cancelled"

        shares = {"action": "trade", "instrumentId": player, "shares": 2}
        assert ada.order("/api/trades", **shares, side="BUY", limitPrice=111)["total"] == 220
        sales = [{**shares, "side": "SELL", "clientRequestId": request_id()} for _ in range(2)]
        sold, refused = ada.post("/api/batch", orders=sales)["results"]
        assert read_as("TradeReply", sold["body"])["balance"] == 20_100
        assert (refused["status"], refused["body"]["error"]) == (422, "insufficient_shares")

    def be_refused(self):
        ada, admin, path = self.ada, self.admin, f"/api/admin/instruments/{self.player}"
        order = {"instrumentId": self.player, "direction": "long", "lotSize": 1}

        def opening(client=ada, **changes):
            body = {**order, "clientRequestId": request_id(), **changes}
            return refusal(client, "POST", "/api/positions/open", **body)

        assert opening(self.visitor) == (401, "unauthorized")
        assert opening(lotSize=0.001) == opening(stoploss=1) == (400, "invalid_request")
        assert opening(stopLoss=500) == (400, "invalid_stops")
        assert opening(instrumentId="nobody") == (404, "not_found")
        assert opening(clientPrice=50) == (409, "PRICE_MOVED")
        assert opening(clientRequestId="first") == (409, "idempotency_conflict")
        assert opening(lotSize=900) == (422, "insufficient_free_margin")
        assert refusal(ada, "GET", "/api/admin/log") == (403, "forbidden")
        assert refusal(ada, "PUT", "/api/portfolio") == (405, "method_not_allowed")
        for change, undo, state in (
            ("freeze", "unfreeze", "frozen"),
            ("deactivate", "activate", "inactive"),
        ):
            assert admin.post(f"{path}/{change}")["state"] == state
            assert opening() == (409, state)
            assert admin.post(f"{path}/{undo}")["state"] == "open"
        for flag in ("maintenance_mode", "coming_soon"):
            admin.patch("/api/admin/flags", **{flag: True})
            eventually(lambda flag=flag: self.visitor.get("/api/flags")[flag])
            assert opening() == (503, "maintenance")
            assert admin.patch("/api/admin/flags", **{flag: False}) == admin.get("/api/admin/flags")
        eventually(lambda: not any(self.visitor.get("/api/flags").values()))

    def use_the_socket(self):
        self.socket = socket = self.bea.socket()
        funds = socket.expect("portfolio", balance=20_000, equity=20_000, usedMargin=0, seq=1)
        assert (funds["freeMargin"], funds["marginLevel"]) == (20_000, None)
        socket.send("resume", after=0)
        assert socket.expect("account")["entry"]["type"] == "opening_balance"
        socket.send("subscribe", idx=self.keeper["idx"])
        socket.send("subscribe", instrumentId=self.player)
        socket.expect("price", idx=self.keeper["idx"], price=90, state=0)
        socket.expect("price", idx=self.star["idx"], price=110, state=0)
        socket.send("unsubscribe", idx=self.keeper["idx"])
        socket.send("unsubscribe", instrumentId=self.player)
        socket.send("subscribe", instrumentId="nobody")
        socket.expect("error", error="not_found")

        def order(reply, action, **fields):
            result = socket.order(action, **fields)
            assert result["status"] == 200, result
            return read_as(reply, result["body"])

        long = {"instrumentId": self.player, "direction": "long", "lotSize": 2}
        self.held = order("OpenReply", "open", **long)["positionId"]
        assert order("AmendReply", "amend", positionId=self.held, stopLoss=60)["stopLoss"] == 60
        assert order("CloseReply", "close", positionId=self.held, lotSize=1)["remainingLots"] == 1
        placed = order("EntryOrderReply", "place", **long, type="stop", triggerPrice=300)
        order("EntryOrderReply", "cancel", orderId=placed["orderId"])
        order("TradeReply", "trade", instrumentId=self.player, side="BUY", shares=1)
        for entry in self.bea.ledger()[1:]:
            assert socket.expect("account")["entry"] == entry
        read_as("NotificationView", socket.expect("notification")["notification"])
        portfolio = self.bea.portfolio()
        assert (len(portfolio["positions"]), len(portfolio["holdings"])) == (1, 1)

    def play_a_match(self):
        admin, socket, keeper = self.admin, self.socket, self.keeper["id"]
        teams = {"home": "Harbour", "away": "Hills", "instrumentIds": [self.player]}
        self.match = admin.post("/api/admin/matches", **teams, benchIds=[keeper])["id"]
        path = f"/api/admin/matches/{self.match}"
        socket.send("subscribe", matchId=self.match)
        assert admin.post(f"{path}/start")["state"] == "live"
        assert len(self.visitor.get("/api/instruments", matchId=self.match)["instruments"]) == 2
        admin.order(f"{path}/events", instrumentId=keeper, action="sub_on")
        scored = admin.order(f"{path}/events", instrumentId=self.player, action="goal", count=1)
        assert scored["home"] == {"name": "Harbour", "score": 1}
        news = socket.expect("match", lambda message: message["match"]["home"]["score"])
        read_as("MatchSummary", news["match"])
        (goal,) = self.visitor.get(f"/api/matches/{self.match}", eventsAfter=1)["events"]
        assert read_as("EventView", news["events"][-1]) == goal
        assert self.visitor.get(f"/api/instruments/{self.player}")["price"] > 112
        socket.expect("price", lambda message: message["price"] > 112, idx=self.star["idx"])
        socket.send("unsubscribe", matchId=self.match)

        admin.post(f"{path}/pause")
        admin.post(f"{path}/finish")
        socket.expect("match", lambda message: message["match"]["state"] == "settled")
        assert refusal(admin, "POST", f"{path}/start") == (409, "conflict")
        eventually(lambda: self.bea.positions("closed"))
        (position,) = self.bea.positions("closed")
        assert (position["positionId"], position["closedBy"]) == (self.held, "auto_exit_ft")

        file = saved(self.deployment.folder, small_match())
        said = output(self.deployment, "replay", file, "--speed", 100_000)
        assert said == "Reds 1-0 Bleus d'Été\n"
        listed = pages(self.visitor, "/api/matches", "matches")
        assert [each["home"]["name"] for each in listed] == ["Reds", "Harbour"]

    def read_the_history(self):
        ada, bea = self.ada, self.bea
        eventually(lambda: ada.portfolio()["balance"] == 20_350)
        assert [each["type"] for each in pages(ada, "/api/ledger", "entries")] == [
            *("opening_balance", "position_opened", "stops_changed", "position_closed"),
            *("position_closed", "order_placed", "order_cancelled", "shares_bought"),
            *("shares_sold", "referral_bonus"),
        ]
        assert [each["side"] for each in pages(ada, "/api/trades", "trades")] == ["SELL", "BUY"]
        bea.open_position(self.player)
        bea.open_position(self.player)
        assert len(pages(bea, "/api/positions", "positions", status="open")) == 2
        for _ in range(2):
            order = {"instrumentId": self.player, "direction": "long", "lotSize": 1}
            bea.order("/api/orders", **order, type="limit", triggerPrice=10)
        assert len(pages(bea, "/api/orders", "orders", status="waiting")) == 2
        span = {"from": 0, "to": int(time.time() + 60) * 1000, "step": 1000, "limit": 1000}
        history = f"/api/instruments/{self.player}/price-history"
        eventually(lambda: any(c["high"] > 112 for c in bea.get(history, **span)["candles"]))

    def follow_the_tournament(self):
        ada, bea = self.ada, self.bea

        def names(**query):
            return [each["name"] for each in pages(ada, "/api/leaderboard", "entries", **query)]

        group = ada.post("/api/groups", name="Friends")
        assert bea.post("/api/groups/join", code=group["code"].lower())["members"] == 2
        assert names(groupId=group["id"]) == ["Ada", "Beatriz"]
        bea.post(f"/api/groups/{group['id']}/leave")
        assert ada.get("/api/groups")["groups"] == [group]
        assert names(board="pnl", districtId="south") == names(matchId=self.match) == ["Beatriz"]
        board = ada.get("/api/leaderboard", around="me")
        assert (board["me"]["rank"], board["me"]["score"], board["total"]) == (1, 0.5, 5)

        assert ada.get("/api/referrals/invites")["joined"][0]["state"] == "paid"
        earned = [each for each in ada.get("/api/achievements")["achievements"] if each["earnedAt"]]
        assert {"Kick-off", "Part owner", "Talent scout"} <= {each["name"] for each in earned}
        assert len(pages(ada, "/api/activity", "activity")) > 2
        newest, *_, oldest = told = pages(ada, "/api/notifications", "notifications")
        assert ada.post("/api/notifications/read", ids=[oldest["id"]])["unread"] == len(told) - 1
        assert ada.post("/api/notifications/read", upTo=newest["id"])["unread"] == 0

    def suspend_a_fan(self):
        admin, path = self.admin, f"/api/admin/users/{self.bea.id}"
        assert admin.post(f"{path}/suspend")["suspended"]
        with pytest.raises(ConnectionClosed, match="4100"):
            self.socket.expect("no such message")
        found = admin.get("/api/admin/users", search="Bea", suspended=True)["users"]
        assert [each["id"] for each in found] == [self.bea.id]
        assert not admin.post(f"{path}/unsuspend")["suspended"]
        assert len(pages(admin, "/api/admin/users", "users")) == 5
        logged = [each["action"] for each in pages(admin, "/api/admin/log", "entries")]
        assert logged[:4] == ["unsuspend_user", "suspend_user", "finish_match", "pause_match"]
        assert {"create_match", "add_match_event", "change_flags", "grant_admin"} < set(logged)

    def restart_in_production(self, google_keys):
        key = KEYS["new"].private_bytes(
            PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
        )
        metrics_port, code = free_port(), self.ada.get("/api/referrals/invites")["code"]
        assert self.server.stop() == 0
        web = self.deployment.serve(
            FTL_ENV="production",
            FTL_HOST="127.0.0.1",
            FTL_REDIS_CLUSTER="false",
            FTL_JWT_PRIVATE_KEY=key.decode().replace("\n", r"\n"),
            FTL_WS_URL="wss://sockets.game.test",
            FTL_ALLOWED_ORIGINS="https://game.test",
            FTL_TRUSTED_PROXIES="127.0.0.1, 10.0.0.0/8",
            FTL_METRICS_PORT=metrics_port,
            FTL_METRICS_TOKEN="for-prometheus",
            FTL_GOOGLE_CLIENT_ID=CLIENT_ID,
            FTL_PROVIDERS_NEED_INVITE="no",
            FTL_GOOGLE_KEYS_URL=google_keys.url,
        )
        fan = self.client(web)
        fan.http.headers.update({"Origin": "https://game.test", "X-Request-Id": "mine"})
        assert fan.get("/api/config")["googleClientId"] == CLIENT_ID
        fan.enter("/api/auth/google", idToken=id_token(), districtId="north", referralCode=code)
        assert fan.user["districtId"] == "north"
        assert fan.open_position(self.player)["durable"]
        assert fan.post("/api/ws/token")["url"].startswith("wss://sockets.game.test/ws/prices?")
        assert fan.http.get("/api/me").headers["X-Request-Id"] == "mine"
        # A worker records the boards when it starts, unless they were recorded in these 5 minutes.
        latest = {"board": "roi", "at": int(time.time() + 600) * 1000}
        recorded = eventually(lambda: fan.get("/api/leaderboard/snapshot", **latest))
        assert (recorded["board"], recorded["entries"][0]["rank"]) == ("roi", 1)
        bearer = {"Authorization": "Bearer for-prometheus"}
        for url in ("/metrics", f"http://127.0.0.1:{metrics_port}/metrics"):
            text = self.client(web).http.get(url, headers=bearer).text
            assert set(re.findall(r"# TYPE ftl_(\w+)", text)) >= set(METRICS.split())


def test_a_match_day_uses_every_route_field_and_socket_action(deployment, google_keys):
    day = Day(deployment)
    day.set_up()
    day.sign_in()
    day.trade()
    day.be_refused()
    day.use_the_socket()
    day.play_a_match()
    day.read_the_history()
    day.follow_the_tournament()
    day.suspend_a_fan()
    day.restart_in_production(google_keys)
    assert day.witness.unused() == {}
    assert output(deployment, "--version").startswith("ftl-actors ")
    assert output(deployment, "audit") == "The audit found no mismatch.\n"


class NoFixtures(StandIn):
    root, key_header, key = "/v3/football", "Authorization", None

    def answer(self, route, query, key, fault):
        self.key = key
        return 200, {}, {"data": []}


def test_a_worker_asks_sportmonks_as_it_is_told(deployment):
    with NoFixtures() as vendor:
        deployment.serve(
            *("--role", "worker"),
            FTL_SPORTMONKS_URL=vendor.url,
            FTL_SPORTMONKS_TOKEN="a-token",
            FTL_SPORTMONKS_LEAGUES="2 8",
            FTL_SPORTMONKS_POLL_SECONDS=0.1,
        )
        eventually(lambda: vendor.key == "a-token" and "fixtureLeagues:2,8" in str(vendor.requests))


def test_the_demo_plays_by_the_same_defaults(deployment):
    quick = ("FTL_MIN_HOLD_SECONDS", "FTL_SELL_COOLDOWN_SECONDS", "FTL_RATE_LIMIT_PER_MINUTE")
    port = free_port()
    unset = dict.fromkeys(["FTL_ENV", "FTL_NOISE_PCT", *quick])
    server = deployment.serve("--demo", "--workers", 2, FTL_WS_PORT=port, **unset)
    assert f":{port}/" in server.gateway_url
    described = SCHEMAS["GameSettings"]["properties"].items()
    defaults = {name: each["default"] for name, each in described if "default" in each}
    defaults |= {"min_hold_seconds": 10, "sell_cooldown_seconds": 5}
    defaults |= {"crowd_impact": True, "settle_price": "fair"}
    fan = server.sign_in()
    assert fan.get("/api/config")["settings"].items() >= defaults.items()
    assert read_as("MatchSummary", eventually(lambda: fan.get("/api/matches")["matches"])[0])


def test_the_backtest_prints_the_same_json(deployment):
    files = [saved(deployment.folder, small_match(), name) for name in ("a.json", "b.json")]
    report = json.loads(output(deployment, "backtest", *files, "--json", "--warm-up", 1))
    (match,) = report["matches"]
    assert match["result"] == "Reds 1-0 Bleus d'Été"
    fields = {"playerId", "name", "role", "starter", "minutes", "points", "return"}
    assert match["players"][0].keys() >= fields
    assert report["edges"].keys() >= STRATEGIES
    assert report["edges"]["always long"]["all"].keys() >= {"positions", "edge", "standardError"}
    assert report["starterMove"].keys() == {"all", "GK", "DEF", "MID", "FWD"}

    norms = json.loads(output(deployment, "backtest", *files, "--fit"))
    assert norms.keys() == {"GK", "DEF", "MID", "FWD"}
    assert all(norm.keys() >= {"per_90", "spread"} for norm in norms.values())
