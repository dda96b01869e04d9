"""Accounts with passwords on a production server, from its first admin to a fan's deletion."""

import itertools
import time
import uuid
from concurrent.futures import ThreadPoolExecutor

import pytest
from websockets.exceptions import ConnectionClosed, InvalidStatus
from websockets.sync.client import connect

from ftl_actors.auth import guesses
from tests.support.clients import Socket
from tests.support.production import printed_link, serve_production
from tests.support.waiting import eventually

PASSWORD = "correct horse"
ADDRESSES = (f"192.0.2.{number}" for number in itertools.count(1))


@pytest.fixture(scope="module")
def server(module_deployment):
    return serve_production(module_deployment, FTL_TRUSTED_PROXIES="127.0.0.1")


def stranger(server):
    """Someone with an address of their own, as the proxy tells it."""
    client = server.visitor()
    client.http.headers["X-Forwarded-For"] = next(ADDRESSES)
    return client


def application(**fields):
    return {"username": f"fan.{uuid.uuid4().hex[:8]}", "password": PASSWORD, **fields}


def status(client, path, method="POST", **body):
    return client.http.request(method, path, json=body).status_code


def refusal(client, path, method="POST", **body):
    reply = client.http.request(method, path, json=body)
    return reply.status_code, reply.json().get("field")


def is_signed_in(client):
    return client.http.get("/api/me").status_code == 200


def close_code(socket):
    with pytest.raises(ConnectionClosed) as closed:
        socket.expect("nothing")
    return closed.value.rcvd.code


@pytest.fixture(scope="module")
def first_code(server):
    return printed_link(server).partition("=")[2]


@pytest.fixture(scope="module")
def admin(server, first_code):
    form = application(inviteCode=first_code, name="Maya Nair")
    return stranger(server).enter("/api/auth/register", **form)


@pytest.fixture(scope="module")
def code(admin):
    return admin.post("/api/admin/invites")["code"]


@pytest.fixture
def join(server, code):
    return lambda **fields: stranger(server).enter(
        "/api/auth/register", **application(inviteCode=code, **fields)
    )


@pytest.fixture
def again(server):
    """Signs a fan in on another device."""
    return lambda fan, password=PASSWORD: stranger(server).enter(
        "/api/auth/password", username=fan.user["username"], password=password
    )


def test_the_printed_link_makes_one_admin_who_cannot_leave_alone(server, admin, first_code):
    assert (admin.user["role"], admin.user["email"]) == ("admin", None)
    late = application(inviteCode=first_code)
    assert refusal(stranger(server), "/api/auth/register", **late) == (403, "inviteCode")
    assert status(admin, "/api/me", "DELETE", password=PASSWORD) == 409


def test_joining_needs_a_good_invite_unless_sign_up_is_open(server, admin):
    def joins(**fields):
        return status(stranger(server), "/api/auth/register", **application(**fields))

    withdrawn = admin.post("/api/admin/invites")
    admin.call("DELETE", f"/api/admin/invites/{withdrawn['id']}")
    brief = admin.post("/api/admin/invites", expiresAt=int(time.time() * 1000) + 1000)
    eventually(lambda: not admin.post("/api/auth/invite/check", code=brief["code"])["role"])
    referral = admin.post("/api/referrals/invites")["code"]
    for bad in (None, "WRONG", withdrawn["code"], brief["code"], referral):
        assert joins(inviteCode=bad) == 403
    with admin.settings(open_sign_up=True):
        assert joins() == 200


def test_a_rush_on_an_invite_lets_in_only_as_many_as_it_is_for(server, admin):
    invite = admin.post("/api/admin/invites", maxUses=2)
    assert invite["url"] == f"{server.url}/?invite={invite['code']}"

    def joins(client):
        return status(client, "/api/auth/register", **application(inviteCode=invite["code"]))

    with ThreadPoolExecutor(5) as pool:
        statuses = pool.map(joins, [stranger(server) for _ in range(5)])
    assert sorted(statuses) == [200, 200, 403, 403, 403]


@pytest.mark.parametrize(
    ("field", "value"),
    [
        ("username", "two words"),
        ("username", "fan@example.test"),
        ("username", "\u3164"),
        ("password", "short"),
        ("password", "x" * 257),
        *(("name", blank) for blank in ("\u3164", "\u2800 \u200d", "\u0301")),
        *(("name", like) for like in ("Maya Nair", "maya  nair.", "M\u0430ya Na\u00edr", "ADM1N")),
    ],
)
def test_a_bad_application_is_refused_by_its_field(server, code, field, value):
    form = application(inviteCode=code, **{field: value})
    assert refusal(stranger(server), "/api/auth/register", **form) == (400, field)


def test_a_fan_cannot_change_to_the_admins_name(join):
    fan = join(name="Maya Nayar")
    assert refusal(fan, "/api/me", "PATCH", name="Maya Nair") == (400, "name")


def test_a_keyboards_habits_make_no_difference_to_signing_in(server, code, join):
    fan = join(username="Anju", password="caf\u00e9 au lait")
    back = stranger(server).enter(
        "/api/auth/password", username="ANJU ", password="cafe\u0301 au lait"
    )
    assert (back.id, back.user["name"], back.user["role"]) == (fan.id, "Anju", "user")
    twin = application(username="anju", inviteCode=code)
    assert refusal(stranger(server), "/api/auth/register", **twin) == (409, "username")


def test_guessing_at_an_account_is_throttled_until_a_reset(server, admin, join, again):
    fan = join()

    def guess(client, password="not the one"):
        return status(
            client, "/api/auth/password", username=fan.user["username"], password=password
        )

    most, guesser = guesses.PER_ACCOUNT_AND_ADDRESS, stranger(server)
    with ThreadPoolExecutor(4) as pool:
        assert sorted(pool.map(guess, [guesser] * (most + 2))) == [401] * most + [429] * 2
    assert guess(guesser, PASSWORD) == 429
    assert again(fan).id == fan.id, "one address cannot lock the owner out"
    assert {guess(stranger(server)) for _ in range(guesses.PER_ACCOUNT - most)} == {401}
    assert guess(stranger(server), PASSWORD) == 429

    replaced, link = (admin.post(f"/api/admin/users/{fan.id}/reset-link") for _ in range(2))
    assert status(fan, "/api/auth/reset", code=replaced["code"], password="a new one") == 403
    assert stranger(server).enter("/api/auth/reset", code=link["code"], password="a new one").token
    assert status(fan, "/api/auth/reset", code=link["code"], password="yet another") == 403
    assert not is_signed_in(fan)
    assert (guess(guesser, PASSWORD), guess(guesser, "a new one")) == (401, 200)


def test_an_address_is_throttled_by_its_wrong_guesses_alone(server, admin, code):
    crowd = stranger(server)
    with admin.settings(sign_ins_per_minute=1):
        for _ in range(3):
            crowd.post("/api/auth/register", **application(inviteCode=code))
        for _ in range(guesses.BURST_MINUTES - 1):
            assert status(crowd, "/api/auth/password", **application()) == 401
        assert status(crowd, "/api/auth/register", **application(inviteCode="WRONG")) == 403
        assert status(crowd, "/api/auth/password", **application()) == 429
        assert status(crowd, "/api/auth/reset/check", code="wrong") == 429
        assert status(stranger(server), "/api/auth/password", **application()) == 401


def test_only_an_open_sign_up_that_makes_an_account_counts_against_its_address(server, admin):
    crowd = stranger(server)
    with admin.settings(sign_ins_per_minute=1, open_sign_up=True):
        forms = [application(password="short"), application(), application()]
        assert [status(crowd, "/api/auth/register", **form) for form in forms] == [400, 200, 429]


@pytest.mark.parametrize(
    "route", ["POST /api/auth/refresh", "POST /api/auth/logout", "GET /api/flags"]
)
def test_an_open_route_is_limited_for_one_address_only(server, admin, route):
    method, path = route.split()
    looper = stranger(server)
    with admin.settings(rate_limit_per_minute=2, open_rate_multiple=2):
        # Enough to pass the limit even if the minute turns part of the way through.
        statuses = [status(looper, path, method) for _ in range(9)]
        assert 429 in statuses[4:] and 429 not in statuses[:4]
        assert status(stranger(server), path, method) != 429
        assert status(looper, "/healthz", "GET") == 200


def test_signing_out_ends_the_access_token_and_the_socket_of_that_login(join, again):
    phone = join()
    laptop = again(phone)
    sockets = [phone.socket(), laptop.socket()]
    for socket in sockets:
        socket.expect("portfolio")
    phone.post("/api/auth/logout")
    assert close_code(sockets[0]) == 4103
    assert (is_signed_in(phone), is_signed_in(laptop)) == (False, True)
    assert sockets[1].order("close", positionId="none")["status"] in (400, 404)


def test_a_sign_in_or_a_refresh_gives_a_sockets_address_that_ends_with_its_login(server, code):
    fan = stranger(server)
    joined = fan.post("/api/auth/register", **application(inviteCode=code))
    back = fan.post("/api/auth/refresh", accessToken=False)
    assert (back["accessToken"], back["user"]) == (None, joined["user"])
    assert fan.post("/api/auth/refresh")["accessToken"]
    for session in (joined, back):
        with connect(session["socketUrl"], proxy=None) as connection:
            Socket(connection).expect("portfolio")
    fan.post("/api/auth/logout")
    with pytest.raises(InvalidStatus, match="401"):
        connect(back["socketUrl"], proxy=None)


def test_a_fan_sees_and_ends_only_their_own_logins(join, again):
    fan, other = join(), join()
    second, third = again(fan), again(fan)
    [own] = (each for each in second.get("/api/me/logins")["logins"] if each["current"])
    assert "httpx" in own["userAgent"]
    assert status(other, f"/api/me/logins/{own['id']}", "DELETE") == 404
    fan.call("DELETE", f"/api/me/logins/{own['id']}")
    assert list(map(is_signed_in, (fan, second, third))) == [True, False, True]
    assert status(second, "/api/auth/refresh") == 401
    fan.call("DELETE", "/api/me/logins")
    assert list(map(is_signed_in, (fan, third, other))) == [True, False, True]


def test_changing_the_password_needs_the_old_one_and_ends_other_logins(join, again):
    fan = join()
    elsewhere = again(fan)
    assert status(fan, "/api/me/password", password="wrong", newPassword="a new one") == 403
    fan.post("/api/me/password", password=PASSWORD, newPassword="a new one")
    assert (is_signed_in(fan), is_signed_in(elsewhere)) == (True, False)
    assert again(fan, "a new one").id == fan.id
    old = {"username": fan.user["username"], "password": PASSWORD}
    assert status(fan, "/api/auth/password", **old) == 401


def test_an_export_has_the_fans_own_records_and_no_secret(admin, join):
    player, fan, other = admin.add_instrument()["id"], join(), join()
    other.open_position(player)
    fan.open_position(player)
    reply = fan.http.get("/api/me/export")
    records = reply.json()["records"]
    assert reply.json()["user"] == fan.user
    assert len(records["cfd_positions"]) == len(records["logins"]) == 1
    assert len(records["ledger"]) == len(fan.ledger())
    login_id = fan.http.cookies["ftl_refresh"].partition(".")[0]
    assert [each for each in (other.id, "argon2", login_id) if each in reply.text] == []


def test_a_renamed_suspended_or_deleted_fan_is_not_named_to_others(
    module_deployment, admin, join, code
):
    player, host = admin.add_instrument()["id"], join()
    referral = host.post("/api/referrals/invites")["code"]
    group = host.post("/api/groups", name="Sofa")
    paths = ["leaderboard", f"leaderboard?groupId={group['id']}", "activity"]
    paths += ["notifications", "referrals/invites", f"groups/{group['id']}/members"]

    def places_that_name(fan):
        return [path for path in paths if fan.user["name"] in str(host.get(f"/api/{path}"))]

    fans = [join(name=f"Person {letter}", referralCode=referral) for letter in "ABCD"]
    for fan in fans:
        fan.post("/api/groups/join", code=group["code"])
        fan.open_position(player, stopLoss=95)
    eventually(lambda: all(places_that_name(fan) == paths for fan in fans))

    renamed, suspended, removed, leaver = fans
    socket = removed.socket()
    socket.expect("portfolio")
    admin.patch(f"/api/admin/users/{renamed.id}", name="Someone else")
    admin.post(f"/api/admin/users/{suspended.id}/suspend")
    admin.patch(f"/api/admin/users/{removed.id}", name=removed.user["name"])
    admin.call("DELETE", f"/api/admin/users/{removed.id}")
    assert status(leaver, "/api/me", "DELETE", password="wrong") == 403
    leaver.call("DELETE", "/api/me", json={"password": PASSWORD})
    admin.set_price(player, 90)

    assert list(map(places_that_name, fans)) == [[]] * 4
    assert removed.user["name"] not in str(admin.get("/api/admin/log"))
    assert close_code(socket) == 4103
    assert list(map(is_signed_in, fans)) == [True, False, False, False]
    again = application(username=leaver.user["username"], inviteCode=code)
    refused = join().http.post("/api/auth/register", json=again)
    assert (refused.status_code, refused.json()["field"]) == (409, "rejoin")
    assert join(username=leaver.user["username"], rejoin=True).id != leaver.id
    admin.post(f"/api/admin/users/{suspended.id}/unsuspend")
    assert places_that_name(suspended) == paths
    module_deployment.assert_audit_is_clean()


def test_the_command_line_prints_an_admins_invite_and_a_reset_link(module_deployment, server):
    def code_printed_by(*words):
        run = module_deployment.run("admin", *words, FTL_PUBLIC_URL="https://game.test/")
        assert run.stdout.startswith("https://game.test/?"), run.stderr
        return run.stdout.strip().partition("=")[2]

    form = application(inviteCode=code_printed_by("invite", "--admin"))
    second = stranger(server).enter("/api/auth/register", **form)
    assert second.user["role"] == "admin"
    code = code_printed_by("reset", form["username"].upper())
    assert second.post("/api/auth/reset/check", code=code) == {"username": form["username"]}
    second.call("DELETE", "/api/me", json={"password": PASSWORD})


@pytest.fixture
def deputy(admin, join):
    """Makes another admin."""

    def make():
        fan = join()
        admin.call("PUT", f"/api/admin/users/{fan.id}/role", json={"role": "admin"})
        return fan

    return make


def remove(remover, removed, way):
    path = f"/api/admin/users/{removed.id}"
    if way == "demotion":
        return status(remover, f"{path}/role", "PUT", role="user")
    return (
        status(remover, f"{path}/suspend")
        if way == "suspension"
        else status(remover, path, "DELETE")
    )


@pytest.mark.parametrize("way", ["demotion", "suspension", "deletion"])
def test_all_that_an_admin_issued_ends_with_their_role(server, admin, code, deputy, way):
    other, visitor = deputy(), stranger(server)
    link = other.post(f"/api/admin/users/{deputy().id}/reset-link")["code"]
    invites = [other.post("/api/admin/invites")]
    invites += other.post("/api/admin/invites/personal", people=["Anil"])["invites"]

    def what_works():
        roles = [visitor.post("/api/auth/invite/check", code=it["code"])["role"] for it in invites]
        return status(visitor, "/api/auth/reset/check", code=link), roles

    assert what_works() == (200, ["user", "user"])
    assert remove(admin, other, way) == 200
    assert status(visitor, "/api/auth/reset", code=link, password="mine from now") == 403
    status(admin, f"/api/admin/users/{other.id}/unsuspend")
    status(admin, f"/api/admin/users/{other.id}/role", "PUT", role="admin")
    assert what_works() == (403, [None, None])
    assert visitor.post("/api/auth/invite/check", code=code)["role"] == "user"


def test_no_other_admin_can_take_the_owners_place(admin, deputy):
    other = deputy()
    for way in ("demotion", "suspension", "deletion"):
        assert remove(other, admin, way) == 403
    assert status(other, f"/api/admin/users/{admin.id}/reset-link") == 403
    assert remove(other, deputy(), "demotion") == 200
    assert admin.get("/api/admin/backups")["isOwner"]


def test_each_person_gets_an_invite_that_works_once_and_is_forgotten_with_them(server, admin):
    path, people = "/api/admin/invites/personal", ["Zara Quill", "Bo Quill", "Bo Quill"]
    made = admin.post(path, people=people)["invites"]
    assert [invite["person"] for invite in made] == people
    assert refusal(admin, path, people=["Cy Quill", " "]) == (400, "people")
    form = application(inviteCode=made[0]["code"])
    fan = stranger(server).enter("/api/auth/register", **form)
    [found] = admin.get("/api/admin/users", search="zara q")["users"]
    assert (found["id"], found["invitedAs"]) == (fan.id, "Zara Quill")
    assert [invite["person"] for invite in admin.get(path)["invites"]] == people[1:]

    fan.call("DELETE", "/api/me", json={"password": PASSWORD})
    assert refusal(stranger(server), "/api/auth/register", **form) == (403, "inviteCode")
    for place in ("log", "users", "invites", "invites/personal"):
        assert "Zara" not in str(admin.get(f"/api/admin/{place}"))


def test_a_newcomer_watches_until_an_admin_lets_them_in(admin, join):
    player, earlier = admin.add_instrument()["id"], join()
    with admin.settings(approve_joiners=True):
        fan = join()
        earlier.open_position(player)
        assert fan.get(f"/api/instruments/{player}")["id"] == player
        order = {"instrumentId": player, "side": "BUY", "shares": 1, "clientRequestId": "first"}
        assert status(fan, "/api/trades", **order) == 403
        waiting = admin.get("/api/admin/users", approved=False)["users"]
        assert [user["id"] for user in waiting] == [fan.id]
        assert admin.post(f"/api/admin/users/{fan.id}/approve")["approved"]
        assert status(fan, "/api/trades", **order) == 200


def test_the_same_username_gets_no_clean_slate(admin, join):
    player, fan = admin.add_instrument()["id"], join(name="Old Name")
    fan.open_position(player, lots=100, stopLoss=90)
    admin.set_price(player, 85)
    left = fan.portfolio()["balance"]
    fan.call("DELETE", "/api/me", json={"password": PASSWORD})
    back = join(username=fan.user["username"].upper(), rejoin=True)
    assert back.portfolio()["balance"] == left < 3_000
    assert back.get("/api/leaderboard")["me"]["score"] == pytest.approx(left / 100 - 100)
    assert fan.id not in str(back.get("/api/me/export"))


def test_a_calendars_key_ends_with_a_reset_or_when_it_is_replaced(server, admin, join):
    fan, app = join(), stranger(server).http
    with admin.settings(private_game=True):
        urls = [fan.get("/api/me/calendar")["url"], fan.post("/api/me/calendar")["url"]]
        assert [app.get(url).status_code for url in urls] == [403, 200]
        link = admin.post(f"/api/admin/users/{fan.id}/reset-link")
        fan.enter("/api/auth/reset", code=link["code"], password="a new one")
        urls.append(fan.get("/api/me/calendar")["url"])
        assert [app.get(url).status_code for url in urls] == [403, 403, 200]


def test_unknown_keys_at_an_import_are_limited_before_its_body_is_read(server, admin):
    looper = stranger(server)
    looper.http.headers["Authorization"] = f"Bearer ftl_{'0' * 48}"
    with admin.settings(rate_limit_per_minute=2, open_rate_multiple=2):
        statuses = [status(looper, "/api/admin/imports/players") for _ in range(9)]
    assert statuses[:4] == [401] * 4 and 429 in statuses


@pytest.mark.parametrize("way", ["demotion", "suspension", "deletion"])
def test_of_two_admins_who_remove_each_other_at_once_one_is_left(deployment, way):
    server = deployment.serve()
    pair = [server.sign_in(name, role="admin") for name in ("One", "Other")]
    with ThreadPoolExecutor(2) as pool:
        statuses = list(pool.map(remove, pair, pair[::-1], [way] * 2))
    assert statuses.count(200) == 1
    assert [status(each, "/api/admin/log", "GET") == 200 for each in pair].count(True) == 1


def test_of_two_admins_who_leave_at_once_one_is_left(deployment):
    server = deployment.serve()
    pair = [server.sign_in(name, role="admin") for name in ("One", "Other")]
    with ThreadPoolExecutor(2) as pool:
        statuses = pool.map(lambda each: each.http.delete("/api/me").status_code, pair)
        assert sorted(statuses) == [200, 409]
