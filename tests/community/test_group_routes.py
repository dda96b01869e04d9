"""Groups on a production server, which nobody joins without an invite."""

import uuid

import pytest

from tests.support.production import printed_link, serve_production

PASSWORD = "correct horse"


@pytest.fixture(scope="module")
def server(module_deployment):
    return serve_production(module_deployment, FTL_MIN_HOLD_SECONDS="0")


def application(**codes):
    return {"username": f"fan.{uuid.uuid4().hex[:8]}", "password": PASSWORD, **codes}


def register(server, **codes):
    return server.visitor().enter("/api/auth/register", **application(**codes))


def status(client, method, path, **body):
    return client.http.request(method, path, json=body or None).status_code


@pytest.fixture(scope="module")
def admin(server):
    return register(server, inviteCode=printed_link(server).partition("=")[2])


@pytest.fixture(scope="module")
def new_fan(server, admin):
    code = admin.post("/api/admin/invites")["code"]
    return lambda **codes: register(server, inviteCode=code, **codes)


def test_the_organiser_decides_whose_group_links_let_newcomers_in(server, admin, new_fan):
    def lets_in(group):
        stranger = server.visitor()
        is_invite = stranger.post("/api/groups/check", code=group["code"])["isInvite"]
        answer = status(
            stranger, "POST", "/api/auth/register", **application(groupCode=group["code"])
        )
        assert answer == (200 if is_invite else 403)
        return is_invite

    host = new_fan()
    office, sofa = admin.post("/api/groups", name="Office"), host.post("/api/groups", name="Sofa")
    assert (lets_in(office), lets_in(sofa)) == (True, False)
    with admin.settings(group_links_invite=True):
        assert lets_in(sofa)
        admin.post(f"/api/admin/users/{host.id}/suspend")
        assert not lets_in(sofa)
        admin.post(f"/api/admin/users/{host.id}/unsuspend")
    [joined] = new_fan(groupCode=sofa["code"]).get("/api/groups")["groups"]
    assert (joined["id"], joined["members"]) == (sofa["id"], 3)

    den = host.post("/api/groups", name="Den")
    admin.post("/api/groups/join", code=den["code"])
    host.post(f"/api/groups/{den['id']}/leave")
    assert not lets_in(den), "an admin who inherits a group has invited nobody"
    assert lets_in(admin.post(f"/api/groups/{den['id']}/code"))
    assert status(host, "POST", "/api/auth/register", **application(groupCode=den["code"])) == 404


@pytest.mark.parametrize("scope", ["read", "trade", "feed"])
def test_a_key_sees_its_owners_groups_but_not_the_way_into_them(server, admin, scope):
    group = admin.post("/api/groups", name=f"Office {scope}")
    listed = server.program(admin, scope).get("/api/groups")
    assert {**group, "code": "", "url": ""} in listed["groups"]
    assert group in admin.get("/api/groups")["groups"]


def test_only_the_owner_removes_and_the_old_link_is_no_way_back(new_fan):
    owner = new_fan()
    group = owner.post("/api/groups", name="Sofa")
    pest, heir = new_fan(groupCode=group["code"]), new_fan(groupCode=group["code"])
    path = f"/api/groups/{group['id']}"
    assert status(heir, "DELETE", f"{path}/members/{pest.id}") == 403
    assert status(heir, "POST", f"{path}/code") == 403
    assert status(owner, "DELETE", f"{path}/members/{owner.id}") == 409
    assert [status(owner, "DELETE", f"{path}/members/{pest.id}") for _ in range(2)] == [200, 404]
    assert status(pest, "POST", "/api/groups/join", code=group["code"]) == 403
    for seen in ("", f"/{heir.id}", f"/{heir.id}/trades"):
        assert status(pest, "GET", f"{path}/members{seen}") == 404
    assert status(heir, "GET", f"{path}/members/{pest.id}/trades") == 404

    owner.call("DELETE", "/api/me", json={"password": PASSWORD})
    [left] = heir.get(f"{path}/members")["members"]
    assert (left["userId"], left["owner"]) == (heir.id, True)
    assert pest.post("/api/groups/join", code=heir.post(f"{path}/code")["code"])["members"] == 2


def test_members_see_closed_trades_and_nothing_that_is_open(admin, new_fan):
    reader = new_fan()
    group = reader.post("/api/groups", name="Sofa")
    fan, player = new_fan(groupCode=group["code"]), admin.add_instrument()["id"]
    path = f"/api/groups/{group['id']}/members/{fan.id}"

    def results(**query):
        return [each["realizedPnl"] for each in reader.get(f"{path}/trades", **query)["trades"]]

    long = fan.open_position(player, lots=2)["positionId"]
    fan.open_position(player, "short")
    fan.order("/api/trades", instrumentId=player, side="BUY", shares=2)
    admin.set_price(player, 110)
    fan.close_position(long, lotSize=1)
    fan.order("/api/trades", instrumentId=player, side="SELL", shares=1)
    assert results() == []
    fan.order("/api/trades", instrumentId=player, side="SELL", shares=1)
    sales = fan.get("/api/trades", limit=2)["trades"]
    fan.close_position(long)
    whole = [fan.positions("closed")[0]["realizedPnl"], sum(each["realizedPnl"] for each in sales)]
    assert results() == pytest.approx(whole)
    assert results(after=reader.get(f"{path}/trades", limit=1)["next"]) == pytest.approx(whole[1:])
    profile = reader.get(path)
    assert (profile["trades"], profile["roi"]) == (2, pytest.approx(sum(whole) / 100))
    assert "Kick-off" in profile["achievements"]
    assert fan.user["username"] == profile["name"]
    assert not {"username", "email", "balance"} & profile.keys()

    admin.post(f"/api/admin/users/{fan.id}/suspend")
    assert [status(reader, "GET", each) for each in (path, f"{path}/trades")] == [404, 404]
    listed = reader.get(f"/api/groups/{group['id']}/members")["members"]
    assert [each["userId"] for each in listed] == [reader.id]
