"""What someone who has not signed in can see, and what a calendar app can."""

import re
import time
from datetime import UTC, datetime

import pytest
from icalendar import Calendar

from ftl_actors.api.serve import route_groups
from ftl_actors.match.calendar import Fixture, write_calendar
from tests.support.waiting import eventually

HOUR_MS = 3_600_000
NOW = int(time.time()) * 1000
AWKWARD = "Brighton, Hove; <b>\\n END:VEVENT കൊല്ലം ⚽ " + "ü" * 15


@pytest.fixture(scope="module", autouse=True)
def fixtures(admin):
    def schedule(home, hours):
        ids = [admin.add_instrument()["id"]]
        due = NOW + hours * HOUR_MS
        return admin.post(
            "/api/admin/matches", home=home, away="Hill", instrumentIds=ids, kickOffAt=due
        )

    return [schedule(*each) for each in (("Later", 48), (AWKWARD, 2), ("Forgotten", -24))]


@pytest.fixture
def private(admin):
    admin.patch("/api/admin/settings", private_game=True)
    yield
    admin.patch("/api/admin/settings", private_game=False)


def test_a_stranger_watches_any_match_in_play_and_learns_nothing_of_fans(server, admin):
    stranger, fan, played = server.visitor(), server.sign_in("Secret Fan"), []
    for home in ("First", "Second"):
        player = admin.add_instrument(team=home)["id"]
        match = admin.post("/api/admin/matches", home=home, away="Hill", instrumentIds=[player])
        path = f"/api/admin/matches/{match['id']}"
        admin.post(f"{path}/start")
        played.append((match["id"], player, path))
    match_id, player, path = played[0]
    fan.open_position(player)
    for action in ["goal", *["key_pass"] * 26]:
        admin.order(f"{path}/events", instrumentId=player, action=action)
    admin.post(f"{path}/pause")
    admin.set_price(player, 123)

    def watched():
        reply = stranger.http.get("/api/watch", params={"matchId": match_id})
        return reply if round(reply.json()["players"][0]["price"]) == 123 else None

    reply = eventually(watched)
    seen = reply.json()
    assert (seen["match"]["id"], seen["match"]["home"]["score"]) == (match_id, 1)
    assert [event["action"] for event in seen["events"]] == ["goal", *["key_pass"] * 25]
    assert [each["home"]["name"] for each in seen["inPlay"]] == ["Second", "First"]
    assert [each["home"]["name"] for each in seen["fixtures"]] == [AWKWARD, "Later"]
    assert not re.search(f"{fan.id}|{admin.id}|Secret Fan|Referee", reply.text)
    plain = stranger.http.get("/api/watch?matchId=none", headers={"Accept-Encoding": "identity"})
    assert "content-encoding" not in plain.headers
    assert plain.json()["match"]["id"] == played[1][0]


def test_upcoming_matches_come_soonest_first(server, fixtures):
    listed = server.visitor().get("/api/matches", order="upcoming")["matches"]
    assert [match["id"] for match in listed] == [fixtures[1]["id"], fixtures[0]["id"]]


def test_a_private_game_shows_a_stranger_only_how_to_sign_in(server, private):
    stranger, fan = server.visitor(), server.sign_in()
    routes = [route for group in route_groups(development=True) for route in group.routes]
    paths = {re.sub(r"\{\w+\}", "none", route.path) for route in routes if route.method == "GET"}
    seen = {path for path in paths if stranger.http.get(path).status_code != 401}
    assert stranger.http.get("/api/tables/none").status_code == 404
    assert seen - {"/api/tables/none"} == {
        "/api/config",
        "/api/flags",
        "/healthz",
        "/readyz",
        "/metrics",
    }
    assert fan.get("/api/watch")["fixtures"] and fan.get("/api/matches")["matches"]


def test_the_calendar_has_the_fixtures_with_their_names_as_typed(server):
    reply = server.visitor().http.get("/api/calendar.ics")
    assert reply.headers["Content-Type"] == "text/calendar; charset=utf-8"
    assert max(map(len, reply.content.split(b"\r\n"))) <= 75
    assert rb"SUMMARY:Brighton\, Hove\; <b>\\n END:VEVENT" in reply.content
    events = Calendar.from_ical(reply.content).events
    assert {str(event["summary"]): event.start for event in events} == {
        f"{home} v Hill": datetime.fromtimestamp((NOW + hours * HOUR_MS) / 1000, UTC)
        for home, hours in (("Later", 48), (AWKWARD, 2), ("Forgotten", -24))
    }


def test_a_match_that_is_called_off_says_so_and_no_name_breaks_a_line():
    off = Fixture("m1", "North\\Northwest", "Hill", "cancelled", NOW)
    written = write_calendar([off], "Cup; A, B", "https://game.test/")
    assert b"X-WR-CALNAME:Cup\\; A\\, B\r\n" in written
    [event] = Calendar.from_ical(written).events
    assert event["summary"].replace("\N{WORD JOINER}", "") == "North\\Northwest v Hill"
    assert (event["status"], event["url"]) == ("CANCELLED", "https://game.test/#/watch/m1")


@pytest.mark.parametrize(("outcome", "status"), [("void", "CANCELLED"), ("abandoned", "CONFIRMED")])
def test_the_calendar_says_how_a_match_was_cut_short(outcome, status):
    fixture = Fixture("m1", "Dale", "Hill", "settled", NOW, outcome)
    [event] = Calendar.from_ical(write_calendar([fixture], "Cup", None)).events
    assert (event["summary"], event["status"]) == (f"Dale v Hill ({outcome})", status)


def test_a_private_calendar_works_by_a_fans_own_address_while_they_may_play(server, admin, private):
    fan, app = server.sign_in(), server.visitor().http
    url = fan.get("/api/me/calendar")["url"]
    key = url.partition("key=")[2]
    assert "Later v Hill" in app.get(url).text
    for wrong in ("", key[:-1], f"A{key}", "é.é", fan.token):
        assert app.get("/api/calendar.ics", params={"key": wrong}).status_code == 401
    assert app.get("/api/me", headers={"Authorization": f"Bearer {key}"}).status_code == 401
    admin.post(f"/api/admin/users/{fan.id}/suspend")
    assert app.get(url).status_code == 403


@pytest.mark.parametrize("colour", ["red", "#12345", "#123456\n", "#123456;x:url(y)"])
def test_a_colour_is_six_hex_digits(admin, colour):
    refusal = admin.http.patch("/api/admin/settings", json={"game_colour": colour}).json()
    assert refusal["field"] == "game_colour"
    assert "such as #7a1f3d" in refusal["message"]
