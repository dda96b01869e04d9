"""A game that the release stored opens whole. `make.py` tells what is in each."""

from copy import deepcopy

import pytest

from tests.support.stores import psql
from tests.support.waiting import eventually
from tests.upgrade import stored_game
from tests.upgrade.standing import only_fields_of, read_standing

either_redis = pytest.mark.parametrize("redis", ["warm", "empty"])


@pytest.fixture
def reopen(deployment, redis_url, database_url, league):
    def reopen(name, redis):
        game = stored_game.read(name)
        stored_game.load_postgres(game, database_url, league)
        if redis == "warm":
            stored_game.load_redis(game, redis_url, league)
        return game, deployment.serve(FTL_NOISE_PCT=None).wait_until_trading()

    return reopen


def assert_stands_as(said, server, game):
    def agrees():
        standing = read_standing(server, said["accounts"], game["shared_until"])
        # The release listed closed positions by when they opened.
        for account in (*said["accounts"].values(), *standing["accounts"].values()):
            account["closed"].sort(key=lambda position: position["positionId"])
        assert only_fields_of(said, standing) == said
        return True

    # The boards may lag.
    eventually(agrees, seconds=30)


def without_rewards_and_curves(standing):
    """What is paid from now on follows today's rules: no XP for a trifle, and a flatter `k`."""
    standing = deepcopy(standing)
    for instrument in standing["instruments"]:
        del instrument["k"]
    for account in standing["accounts"].values():
        del account["achievements"]
        for field in ("xp", "level", "levelXp", "nextLevelXp"):
            del account["profile"][field]
    return standing


def wait_until_settled(server, game):
    visitor = server.visitor()
    eventually(lambda: visitor.get(f"/api/matches/{game['match']}")["state"] == "settled")


def closes(fan, player):
    return [
        (each["closedBy"], each["closePrice"])
        for each in fan.positions("closed")
        if each["instrumentId"] == player
    ]


@either_redis
def test_the_api_says_what_the_release_said(reopen, deployment, redis):
    game, server = reopen("in_play", redis)
    assert game["warm"]["accounts"]["Anju"] != game["empty"]["accounts"]["Anju"]
    assert_stands_as(game[redis], server, game)
    assert server.visitor().http.post("/api/auth/dev", json={"name": "Dev"}).status_code == 403
    founder = server.sign_in("Anju")
    assert [each["ownerId"] for each in founder.get("/api/groups")["groups"]] == [founder.id]
    deployment.assert_audit_is_clean()
    assert deployment.run("rebuild").returncode == 0
    assert_stands_as(game[redis], server, game)


def test_names_that_the_release_wrote_into_records_leave_with_their_owner(
    deployment, database_url, league
):
    game = stored_game.read("in_play")
    stored_game.load_postgres(game, database_url, league)
    psql(
        database_url,
        f"""INSERT INTO leaderboard_snapshots
            SELECT 'roi', {game["ended"]}, json_agg(row) FROM (
                SELECT 1 AS rank, id AS "userId", name, false AS bot, 0.5 AS score
                FROM users WHERE name IN ('Anju', 'Biju')) row""",
        league,
    )
    server = deployment.serve().wait_until_trading()
    anju, biju = server.sign_in("Anju"), server.sign_in("Biju")

    def records():
        past = anju.get("/api/leaderboard/snapshot", at=game["ended"])
        return [str(past), str(anju.get("/api/notifications"))]

    assert all("Biju" in record for record in records())
    biju.call("DELETE", "/api/me")
    assert not any("Biju" in record for record in records())
    assert "Biju" not in psql(database_url, "SELECT * FROM leaderboard_snapshots", league)
    deployment.assert_audit_is_clean()


@either_redis
def test_a_repeated_request_gets_its_first_reply_and_does_nothing(reopen, redis):
    game, server = reopen("in_play", redis)
    fans = {name: server.sign_in(name) for name in game[redis]["accounts"] if name != "Dev"}
    known = [
        each
        for each in game["requests"]
        if each["fan"] in fans and (redis == "warm" or each["reply"]["durable"])
    ]
    assert len({each["order"]["action"] for each in known}) == (6 if redis == "warm" else 4)
    for each in known:
        (result,) = fans[each["fan"]].post("/api/batch", orders=[each["order"]])["results"]
        first = {**each["reply"], "replayed": True, "durable": True}
        assert only_fields_of(first, result["body"]) == first

    other_body = {**known[0]["order"], "lotSize": 0.01}
    (result,) = fans[known[0]["fan"]].post("/api/batch", orders=[other_body])["results"]
    assert result["body"]["error"] == "idempotency_conflict"
    if redis == "warm":
        server.admin().post(f"/api/admin/matches/{game['match']}/events", **game["goal"])
    assert_stands_as(game[redis], server, game)


@pytest.mark.parametrize(("redis", "best_price"), [("warm", 110), ("empty", 100)])
def test_a_trailing_stop_keeps_its_best_price(reopen, redis, best_price):
    game, server = reopen("in_play", redis)
    admin, biju, bea = server.admin(), server.sign_in("Biju"), game["players"]["Bea"]
    admin.set_price(bea, best_price - 4.99)
    assert [each["trailingStopPrice"] for each in biju.positions()] == [best_price - 5]
    admin.set_price(bea, best_price - 5)
    assert closes(biju, bea) == [("stop_loss", best_price - 5)]


@either_redis
def test_stops_entry_orders_and_washouts_still_fire(reopen, deployment, redis):
    game, server = reopen("in_play", redis)
    admin, players = server.admin(), game["players"]
    anju, biju, chitra = map(server.sign_in, ["Anju", "Biju", "Chitra"])

    admin.set_price(players["Ada"], 145)
    assert [reason for reason, _ in closes(anju, players["Ada"])] == ["take_profit"]
    for price in (121, 79, 59):
        admin.set_price(players["Dara"], price)
    assert closes(anju, players["Dara"]) == [("stop_loss", 121)]
    assert closes(biju, players["Dara"]) == [("stop_loss", 59)]
    assert biju.positions("closed")[0]["openPrice"] == 79

    for price in (95, 93):
        admin.set_price(players["Cleo"], price)
    assert closes(chitra, players["Cleo"]) == [("washout", 93)]
    assert [each["type"] for each in chitra.ledger()].count("margin_warning") == 1
    deployment.assert_audit_is_clean()


@either_redis
def test_the_match_plays_on_and_settles(reopen, deployment, redis):
    game, server = reopen("in_play", redis)
    admin, path = server.admin(), f"/api/admin/matches/{game['match']}"
    before = admin.post(f"{path}/start")
    after = admin.order(f"{path}/events", instrumentId=game["players"]["Bea"], action="goal")
    assert after["home"]["score"] == before["home"]["score"] + 1 == (2 if redis == "warm" else 1)
    server.sign_in("Esha").open_position(game["players"]["Ada"])
    admin.post(f"{path}/finish")
    wait_until_settled(server, game)

    accounts = read_standing(server, game[redis]["accounts"], game["shared_until"])["accounts"]
    held = [
        each["instrumentId"]
        for account in accounts.values()
        for each in account["portfolio"]["positions"] + account["portfolio"]["holdings"]
    ]
    assert set(held) == {game["players"]["Fay"]}, "only the player who was not in the match"
    orders = [each for account in accounts.values() for each in account["orders"]]
    assert {each["status"] for each in orders} == {"cancelled"}
    deployment.assert_audit_is_clean()


@either_redis
def test_a_full_time_caught_halfway_pays_everyone_once(
    reopen, deployment, database_url, league, redis
):
    game, server = reopen("full_time", redis)
    wait_until_settled(server, game)
    assert_stands_as(without_rewards_and_curves(game["settled"]), server, game)
    opens = sum(each["order"]["action"] == "open" for each in game["requests"])
    payouts = "SELECT count(*), count(DISTINCT ref) FROM ledger WHERE type = 'position_closed'"
    assert psql(database_url, payouts, league) == f"{opens}|{opens}"
    deployment.assert_audit_is_clean()
