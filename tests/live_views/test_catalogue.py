"""Each view holds what its route would give, and follows the game."""

import gzip
import json
import re
from base64 import b64encode
from pathlib import Path

from ftl_actors.live_views.catalogue import KINDS
from tests.support.waiting import PATIENCE_SECONDS


class Watcher:
    def __init__(self, fan, *names):
        self.socket, self.latest, self.bytes = fan.socket(), {}, 0
        self.socket.send("watch", views=names)

    def until(self, name, holds=lambda body: True):
        while name not in self.latest or not holds(self.latest[name]):
            frame = self.socket.connection.recv(PATIENCE_SECONDS)
            self.bytes += len(frame)
            message = json.loads(frame if isinstance(frame, str) else gzip.decompress(frame))
            if message["type"] == "view":
                self.latest[message["name"]] = message["body"]
        return self.latest[name]


def test_views_say_what_the_routes_say(server, admin):
    match, fan = admin.hand_run(), server.sign_in()
    match.enter(match.striker, "goal")
    fan.open_position(match.striker)
    whole = match.view()
    expected = {
        "matches": fan.get("/api/matches?order=nearest&limit=50"),
        f"events/{match.id}": {"events": whole["events"]},
        f"squads/{match.id}": {
            "match": whole | {"events": []},
            "moves": fan.get(f"/api/matches/{match.id}/moves")["players"],
            **fan.get(f"/api/instruments?matchId={match.id}"),
            "incidentMinutes": {},
        },
        f"listing/{match.keeper}": {"instruments": [fan.get(f"/api/instruments/{match.keeper}")]},
        f"outlook/{match.keeper}": fan.get(f"/api/instruments/{match.keeper}/outlook"),
        "board?traded=true": fan.get("/api/leaderboard?traded=true"),
        "activity": fan.get("/api/activity?limit=8"),
        "restart": fan.get("/api/me/restart"),
    }
    watcher = Watcher(
        fan, *expected, f"points/{match.id}", f"history/{match.striker}?period=recent"
    )
    for name, body in expected.items():
        got = watcher.until(name)
        assert got.items() <= body.items(), name
        assert got
    [scorer, *_] = watcher.until(f"points/{match.id}")["players"]
    assert scorer.items() <= whole["players"][0].items()
    points = watcher.until(f"history/{match.striker}?period=recent")["points"]
    assert (points[0][1], points[-1][1] > 103) == (100, True)


def test_a_match_is_followed_from_its_line_ups_to_its_recap(server, admin):
    match, fan = admin.hand_run(begins=False), server.sign_in()
    squads, listing, recap = f"squads/{match.id}", f"listing/{match.striker}", f"recap/{match.id}"
    watcher = Watcher(fan, squads, listing, recap)
    assert watcher.until(listing)["instruments"][0]["matchId"] is None
    starters = [match.substitute, match.keeper]
    line_ups = {"instrumentIds": starters, "benchIds": [match.striker]}
    admin.http.put(f"{match.route}/line-ups", json=line_ups).raise_for_status()

    def starting(body):
        return [each["instrumentId"] for each in body["match"]["players"] if each["starter"]]

    watcher.until(squads, lambda body: starting(body) == starters)
    match.begin()
    watcher.until(listing, lambda body: body["instruments"][0]["matchId"] == match.id)
    fan.open_position(match.keeper)
    admin.post(f"{match.route}/finish")
    final = watcher.until(recap, lambda body: body["rank"])
    assert (final["rank"], final["traders"], final["trades"]) == (1, 1, 1)
    over = watcher.until(squads, lambda body: not any(it["matchId"] for it in body["instruments"]))
    assert all(each["finalPrice"] for each in over["moves"])
    watcher.until(listing, lambda body: body["instruments"][0]["matchId"] is None)


def test_settings_reach_an_open_socket(server, admin):
    watcher = Watcher(server.sign_in(), "game")
    assert watcher.until("game")["release"] in admin.http.get("/").text
    with admin.settings(game_name="Harbour Cup"):
        watcher.until("game", lambda body: body["settings"]["game_name"] == "Harbour Cup")


def test_a_groups_board_is_only_for_its_members(server):
    owner, stranger = server.sign_in(), server.sign_in()
    name = f"board?groupId={owner.post('/api/groups', name='Sofa')['id']}"
    watchers = Watcher(owner, name), Watcher(stranger, name)
    assert [each.until(name).get("error") for each in watchers] == [None, "not_found"]


def test_a_search_costs_what_it_shows(server, admin):
    rows = "".join(f"Ngolo Kanté {n},Rovers,MID\n" for n in range(200))
    file = b64encode(f"name,team,role\n{rows}".encode()).decode()
    admin.post("/api/admin/imports/players", file=file)
    watcher = Watcher(server.sign_in(), "search?q=KANTE", "search?q=kante+199")
    assert len(watcher.until("search?q=KANTE")["instruments"]) == 30
    [found] = watcher.until("search?q=kante+199")["instruments"]
    assert found["name"] == "Ngolo Kanté 199"
    assert watcher.bytes < 5_000


def test_the_manual_lists_every_view():
    page = (Path(__file__).parents[2] / "docs" / "socket.md").read_text(encoding="utf-8")
    table = page.partition("| Name | Body | Sent again |")[2].partition("\n\n")[0]
    listed = re.findall(r"^\| `(\w+)(/?)", table, re.MULTILINE)
    assert {word + "/ID" * len(slash) for word, slash in listed} == set(KINDS)
