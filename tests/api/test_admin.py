"""An admin works through one process, and a fan plays through another."""

import pytest
from websockets.exceptions import ConnectionClosed

from tests.support.clients import request_id
from tests.support.waiting import eventually


@pytest.fixture(scope="module")
def elsewhere(server, module_deployment):
    process = module_deployment.serve("--role", "api", FTL_METRICS_TOKEN="scraper-token-0123456789")
    return process.wait_until_trading()


@pytest.fixture
def player(admin):
    return admin.add_instrument()["id"]


def order(player):
    terms = {"instrumentId": player, "direction": "long", "lotSize": 1}
    return {"action": "open", "clientRequestId": request_id(), **terms}


def try_to_open(fan, player):
    return fan.http.post("/api/positions/open", json=order(player)).json().get("error")


def test_a_setting_reaches_every_process_and_is_logged(admin, elsewhere, player):
    fan = elsewhere.sign_in()
    assert admin.patch("/api/admin/settings", max_open_positions=1)["max_open_positions"] == 1
    assert [try_to_open(fan, player) for _ in range(2)] == [None, "limit_reached"]
    eventually(lambda: fan.get("/api/config")["settings"]["max_open_positions"] == 1)
    changed, created = admin.get("/api/admin/log", limit=2)["entries"]
    assert (changed["adminId"], changed["action"]) == (admin.id, "change_settings")
    assert changed["detail"] == {"max_open_positions": 1}
    assert (created["action"], created["target"]) == ("create_instrument", player)
    admin.patch("/api/admin/settings", max_open_positions=100)


@pytest.mark.parametrize(
    ("path", "good", "name", "value"),
    [
        ("/api/admin/settings", {"drain_ms": 1}, "min_hold_seconds", -1),
        ("/api/admin/settings", {"drain_ms": 1}, "min_hold", 1),
        ("/api/admin/settings", {"drain_ms": 1}, "price_floor", 20_000),
        ("/api/admin/flags", {"coming_soon": True}, "maintenance_mode", "yes"),
    ],
)
def test_one_bad_value_refuses_the_whole_change(admin, path, good, name, value):
    before = admin.get(path), admin.get("/api/admin/log")
    reply = admin.http.patch(path, json={**good, name: value})
    assert (reply.status_code, reply.json()["field"]) == (400, name)
    assert (admin.get(path), admin.get("/api/admin/log")) == before


@pytest.mark.parametrize("flag", ["maintenance_mode", "coming_soon"])
def test_a_closed_game_is_503_for_all_but_admins(admin, elsewhere, player, flag):
    fan, visitor = elsewhere.sign_in(), elsewhere.visitor()
    scorer = elsewhere.sign_in(role="scorer")
    admin.patch("/api/admin/flags", **{flag: True})
    try:
        eventually(lambda: visitor.get("/api/flags")[flag])
        assert try_to_open(fan, player) == "maintenance"
        assert fan.http.get("/api/portfolio").status_code == 503
        assert visitor.http.get("/api/instruments").status_code == 503
        assert visitor.get("/healthz") == visitor.get("/readyz") == {"status": "ok"}
        late_admin = elsewhere.admin()
        assert try_to_open(late_admin, player) is None
        assert late_admin.get("/api/instruments")["instruments"]
        assert scorer.get("/api/instruments")["instruments"]
        assert try_to_open(scorer, player) == "maintenance"
        order = {"instrumentId": player, "direction": "long", "lotSize": 1}
        assert scorer.socket().order("open", **order)["status"] == 503
    finally:
        admin.patch("/api/admin/flags", **{flag: False})
    eventually(lambda: try_to_open(fan, player) is None)


@pytest.mark.parametrize(
    ("stop", "code", "resume"),
    [("freeze", "frozen", "unfreeze"), ("deactivate", "inactive", "activate")],
)
def test_an_instrument_can_be_stopped_and_resumed(admin, elsewhere, player, stop, code, resume):
    fan = elsewhere.sign_in()
    assert admin.post(f"/api/admin/instruments/{player}/{stop}")["state"] == code
    assert try_to_open(fan, player) == code
    assert admin.post(f"/api/admin/instruments/{player}/{resume}")["state"] == "open"
    assert try_to_open(fan, player) is None


def test_a_suspension_takes_effect_at_once_everywhere(admin, elsewhere, player):
    fan = elsewhere.sign_in("Rowdy")
    socket = fan.socket()
    socket.expect("portfolio")
    assert admin.post(f"/api/admin/users/{fan.id}/suspend")["suspended"]

    assert try_to_open(fan, player) == "forbidden"
    assert fan.http.get("/api/portfolio").status_code == 403
    for path in ("/api/ws/token", "/api/auth/refresh", "/api/auth/dev"):
        assert fan.http.post(path, json={"name": "Rowdy"}).status_code == 403
    with pytest.raises(ConnectionClosed):
        socket.expect("nothing more")
    suspended = admin.get("/api/admin/users", suspended=True)["users"]
    assert [user["id"] for user in suspended] == [fan.id]

    admin.post(f"/api/admin/users/{fan.id}/unsuspend")
    assert try_to_open(fan, player) is None
    assert fan.post("/api/auth/refresh")["user"]["id"] == fan.id


@pytest.mark.parametrize(("method", "change"), [("PUT", "role"), ("POST", "suspend")])
def test_an_admin_can_be_removed_at_once_but_not_by_themselves(admin, elsewhere, method, change):
    deputy = elsewhere.sign_in(role="admin")
    path = f"/api/admin/users/{deputy.id}/{change}"
    assert deputy.http.request(method, path, json={"role": "user"}).status_code == 403
    deputy.get("/api/admin/flags")
    admin.call(method, path, json={"role": "user"})
    assert deputy.http.get("/api/admin/flags").status_code == 403


def test_a_list_is_searched_sorted_and_paged_whatever_changes_meanwhile(server, admin):
    names = ["Paged anju", "Paged Bo", "Paged Émile", "Paged Øyvind", "Paged Жанна 100%"]
    ids = {name: server.sign_in(name).id for name in reversed(names)}

    def found(**query):
        page = admin.get("/api/admin/users", **{"search": "paged", **query})
        return [user["name"] for user in page["users"]], page["next"], page["total"]

    assert found() == (names, None, 5)
    assert found(sort="-name")[0] == found(sort="joined")[0] == names[::-1]
    for search, name in (
        ("emile PAGED", 2),
        ("oyv", 3),
        ("жанна", 4),
        ("%", 4),
        (ids[names[1]], 1),
    ):
        assert found(search=search) == ([names[name]], None, 1)
    first, after, _ = found(limit=2)
    admin.call("DELETE", f"/api/admin/users/{ids[names[1]]}")
    assert (first, found(after=after)) == (names[:2], (names[2:], None, 4))
    for bad in ("{", '["\\u0000"]', "[[]]"):
        assert admin.http.get("/api/admin/users", params={"after": bad}).status_code == 400


def test_the_log_says_who_did_what_to_whom(server):
    boss, fan = server.sign_in("Boss", role="admin"), server.sign_in("Noisy {admin}")
    match = boss.hand_run()
    boss.patch(f"/api/admin/instruments/{match.striker}", name="Ines")
    match.send(match.striker, "yellow_card")
    boss.post(f"/api/admin/users/{fan.id}/suspend")
    boss.patch(f"/api/admin/users/{fan.id}", name="Quiet")

    def said(**query):
        return [line["text"] for line in boss.get("/api/admin/log", **query)["entries"]]

    assert said(limit=3) == [
        "Boss renamed Noisy {admin} to Quiet.",
        "Boss suspended Quiet.",
        "Boss entered “Yellow card” for Ines in Harbour v Hill.",
    ]
    assert said(search="suspended quiet") == ["Boss suspended Quiet."]
    assert said(search="ines yellow hill") == said(limit=3)[2:]
    assert said(about=fan.id, sort="time") == said(limit=2)[::-1]
    assert said(limit=2, after=boss.get("/api/admin/log", limit=1)["next"]) == said(limit=3)[1:]
    boss.call("DELETE", f"/api/admin/users/{fan.id}")
    assert said(about=fan.id, limit=2)[1] == "Boss renamed Former fan."
    boss.post(f"{match.route}/finish")


def test_a_scorer_is_not_ranked_in_their_match_and_their_key_ends_with_the_role(server, admin):
    scorer, fan = server.sign_in(), server.sign_in()
    role = f"/api/admin/users/{scorer.id}/role"
    admin.call("PUT", role, json={"role": "scorer"})
    key, match = server.program(scorer, "feed"), scorer.hand_run()
    for each in (scorer, fan):
        each.open_position(match.striker)
    assert match.send(match.striker, "goal", minute=0, preview=True).status_code == 403
    key.post(f"{match.route}/finish")
    eventually(lambda: match.view()["state"] == "settled")
    ranked = fan.get("/api/leaderboard", matchId=match.id)["entries"]
    assert [each["userId"] for each in ranked] == [fan.id]
    merge = {"mergeInto": match.striker}
    twin = f"/api/admin/instruments/{match.substitute}"
    assert scorer.http.patch(twin, json=merge).status_code == 403
    assert key.http.put(f"{twin}/price", json={"price": 200}).status_code == 403
    steep = {"name": "Lever", "team": "Hill", "role": "GK", "basePrice": 100, "kMod": 5}
    assert key.http.post("/api/admin/instruments", json=steep).status_code == 403
    admin.call("PUT", role, json={"role": "user"})
    assert scorer.http.get("/api/admin/instruments").status_code == 403
    assert key.http.get("/api/me").status_code == 401


def test_a_whole_link_will_do_as_an_invite_code(server, admin):
    link = admin.post("/api/admin/invites")["url"]
    form = {"username": "paster", "password": "correct horse", "inviteCode": f"Join us: {link} !"}
    assert server.visitor().enter("/api/auth/register", **form).user["role"] == "user"


@pytest.mark.parametrize("value", [-3, 2.5, "three"])
def test_a_setting_says_what_it_takes(admin, value):
    refused = admin.http.patch("/api/admin/settings", json={"max_open_positions": value}).json()
    assert refused["message"].startswith("max_open_positions must be a whole number from 1 to ")


def test_a_player_is_listed_once_however_he_is_typed(admin):
    first = admin.add_instrument(name="Ada Vale", team="Seaside")
    assert admin.add_instrument(team=" seaside")["team"] == "Seaside"
    again = {"name": "ada  vale", "team": "SEASIDE", "role": "GK", "basePrice": 100}
    refused = admin.http.post("/api/admin/instruments", json=again)
    assert (refused.status_code, refused.json()["instrumentId"]) == (409, first["id"])
    admin.post("/api/admin/instruments", **again, namesake=True)
    assert admin.get("/api/admin/instruments", search="seaside vale")["total"] == 2


def test_replacing_the_districts_moves_users_out_of_those_that_are_gone(server, admin):
    assert admin.get("/api/districts") == {"districts": []}
    first = [{"id": "kollam", "name": "Kollam"}, {"id": "idukki", "name": "Idukki"}]
    admin.call("PUT", "/api/admin/districts", json={"districts": first})
    stays, moves = server.sign_in(districtId="kollam"), server.sign_in(districtId="idukki")
    original = admin.get("/api/districts")
    new = [{"id": "goa", "name": "Goa"}, {"id": "kollam", "name": "കൊല്ലം"}]
    twice = admin.http.put("/api/admin/districts", json={"districts": new * 2})
    assert twice.json()["field"] == "districts"
    alike = {"districts": [*first, {"id": "other", "name": "kollam "}]}
    refused = admin.http.put("/api/admin/districts", json=alike).json()
    assert refused["message"] == "There is a district called Kollam already."
    counted = admin.get("/api/admin/districts", search="IDU")["districts"]
    assert counted == [{"id": "idukki", "name": "Idukki", "fans": 1}]
    assert admin.call("PUT", "/api/admin/districts", json={"districts": new})["districts"] == new
    admin.call("PUT", "/api/admin/districts", json=original)
    assert stays.get("/api/me")["districtId"] == "kollam"
    assert moves.get("/api/me")["districtId"] is None


def test_rate_limits_span_processes_and_reads_do_not_use_up_orders(
    server, admin, elsewhere, player
):
    here = server.sign_in("Eager")
    there = elsewhere.sign_in("Eager")
    admin.patch("/api/admin/settings", rate_limit_per_minute=3)
    try:
        for tab in (here, there, here):
            tab.portfolio()
        assert here.http.get("/api/portfolio").status_code == 429
        there.open_position(player)
        results = here.post("/api/batch", orders=[order(player) for _ in range(3)])["results"]
        assert [each["status"] for each in results] == [200, 200, 429]
        refused = there.http.get("/api/me")
        assert (refused.status_code, refused.json()["error"]) == (429, "rate_limited")
        assert 1 <= int(refused.headers["Retry-After"]) <= 60
        assert try_to_open(server.sign_in(), player) is None
    finally:
        admin.patch("/api/admin/settings", rate_limit_per_minute=0)


def test_metrics_need_their_token_when_there_is_one(server, admin, elsewhere):
    assert "ftl_order_seconds" in server.visitor().http.get("/metrics").text
    assert elsewhere.admin().http.get("/metrics").status_code == 401
    scraper = {"Authorization": "Bearer scraper-token-0123456789"}
    assert "ftl_order_seconds" in elsewhere.visitor().http.get("/metrics", headers=scraper).text
