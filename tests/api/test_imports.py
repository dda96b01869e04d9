"""Importing lists through the admin routes."""

import base64
import json
import uuid
from datetime import UTC, datetime

import pytest

from tests.support.waiting import eventually

JUNE_5, JUNE_12 = 3_390_127_200_000, 3_390_732_000_000


def upload(client, kind, text, **fields):
    body = {"file": base64.b64encode(text.encode()).decode(), **fields}
    return client.http.post(f"/api/admin/imports/{kind}", json=body).json()


def listed(admin, team):
    players = admin.get("/api/instruments", limit=1000)["instruments"]
    return {each["name"]: each["price"] for each in players if each["team"] == team}


@pytest.fixture
def teams(admin):
    """Two squads, each of two keepers and eleven others."""
    teams = [f"Club {uuid.uuid4().hex[:8]}" for _ in range(2)]
    rows = [f"No {n},{team},{'GK' if n < 2 else 'MID'}" for team in teams for n in range(13)]
    assert len(upload(admin, "players", "\n".join(["name,team,role", *rows]))["rows"]) == 26
    return teams


def fixtures(admin, *rows, **fields):
    text = "\n".join(["home,away,kick_off", *map(",".join, rows)])
    return upload(admin, "fixtures", text, zone="UTC", **fields)


def times(admin, home):
    matches = admin.get("/api/matches")["matches"]
    return sorted(match["dueAt"] for match in matches if match["home"]["name"] == home)


def test_a_list_without_prices_keeps_those_of_listed_players_and_their_teams_spelling(admin):
    upload(admin, "players", "name,team,role,price\nAda,England,GK,90\nBo,England,DEF,80")
    later = "name,team,role,age\nAda,england,GK,30\nCy,england,FWD,19"
    preview = upload(admin, "players", later, preview=True)
    assert [row["change"] for row in preview["rows"]] == ["updated", "added"]
    assert listed(admin, "England") == {"Ada": 90, "Bo": 80}
    assert upload(admin, "players", later) == preview
    eventually(lambda: listed(admin, "England") == {"Ada": 90, "Bo": 80, "Cy": 100})
    assert admin.get("/api/admin/log")["entries"][0]["detail"]["file"] == f"{len(later)} bytes"


def test_one_wrong_fixture_keeps_all_out_and_a_team_with_no_squad_is_noted(admin, teams):
    home, away = teams
    refused = fixtures(admin, (home, away, "2077-06-05 14:00"), (away, home, "2077-13-45 14:00"))
    assert "row 3" in refused["message"]
    assert times(admin, home) == []
    misspelt = (home, f"{away}s", "2077-06-12 14:00")
    assert f"write {away} if that is meant" in fixtures(admin, misspelt)["message"]
    (row,) = fixtures(admin, misspelt, values={f"{away}s": "unknown"}, preview=True)["rows"]
    assert row["note"] == f"No players are listed for {away}s yet. Is {away} meant?"


def test_a_fixture_is_scheduled_once_and_can_be_played(admin, teams):
    first, again = (fixtures(admin, (*teams, "2077-06-05 14:00"))["rows"][0] for _ in range(2))
    assert (first["change"], again["change"]) == ("added", "unchanged")
    assert times(admin, teams[0]) == [JUNE_5]
    route = f"/api/admin/matches/{first['matchId']}"
    match = admin.post(f"{route}/start")
    playing = [player for player in match["players"] if player["onPitch"]]
    assert sorted(player["role"] for player in playing) == ["GK"] * 2 + ["MID"] * 20
    admin.post(f"{route}/finish")
    eventually(lambda: admin.get(f"/api/matches/{match['id']}")["state"] == "settled")


@pytest.mark.parametrize(("repeats", "left"), [("move", [JUNE_12]), ("add", [JUNE_5, JUNE_12])])
def test_the_same_teams_at_another_time_are_moved_or_added_as_told(admin, teams, repeats, left):
    fixtures(admin, (*teams, "2077-06-05 14:00"))
    later = (*teams, "2077-06-12 14:00")
    assert fixtures(admin, later)["field"] == "repeats"
    fixtures(admin, later, repeats=repeats)
    assert times(admin, teams[0]) == left


def test_a_player_in_another_team_is_moved_or_asked_about(admin):
    def changes(rows, **fields):
        reply = upload(admin, "players", f"name,team,role\n{rows}", **fields)
        return reply.get("field") or [row["change"] for row in reply["rows"]]

    changes("Eli,Quay,GK\nFay,Quay,DEF\nGus,Wold,GK")
    changes("Hal,Weir,GK")
    (fixture,) = fixtures(admin, ("Quay", "Weir", "2077-06-05 14:00"))["rows"]
    assert changes("Eli,wold,GK\nFay,Quay,DEF") == ["moved", "updated"]
    lined_up = admin.get(f"/api/matches/{fixture['matchId']}")["players"]
    assert {player["name"] for player in lined_up} == {"Fay", "Hal"}
    assert changes("Fay,Wold,DEF") == "repeats"
    assert changes("Fay,Wold,DEF", repeats="move", preview=True) == ["moved"]
    assert changes("Fay,Wold,DEF", repeats="add") == ["added"]
    eventually(lambda: set(listed(admin, "Wold")) == {"Eli", "Fay", "Gus"})
    assert set(listed(admin, "Quay")) == {"Fay"}


def test_a_time_with_no_zone_is_in_the_games(admin, teams):
    text = f"home,away,kick_off\n{','.join(teams)},2077-06-05 11:00"
    assert upload(admin, "fixtures", text, preview=True)["field"] == "zone"
    with admin.settings(time_zone="America/Sao_Paulo"):
        reply = upload(admin, "fixtures", text, preview=True)
    assert (reply["zone"], reply["rows"][0]["dueAt"]) == ("America/Sao_Paulo", JUNE_5)


def test_the_world_cup_goes_in_as_published_and_its_knock_outs_are_filled_in(deployment, match_dir):
    admin = deployment.serve().admin()
    squads, played = (
        (match_dir / f"lists/openfootball-{name}-2026.json").read_text("utf-8")
        for name in ("squads", "worldcup")
    )
    assert len(upload(admin, "players", squads)["rows"]) == 1248
    drawn = json.loads(played)
    for match in drawn["matches"][72:]:
        match.update(team1=f"W{match['num']}", team2="3A/B/C")
    before = upload(admin, "fixtures", json.dumps(drawn))
    assert {"field": "team", "text": "USA", "meaning": "United States"} in before["words"]
    assert [row["change"] for row in before["rows"]] == ["added"] * 104

    rows = upload(admin, "fixtures", played)["rows"]
    assert [row["change"] for row in rows] == ["unchanged"] * 72 + ["changed"] * 32
    assert [row["matchId"] for row in rows] == [row["matchId"] for row in before["rows"]]
    final = admin.get(f"/api/matches/{rows[-1]['matchId']}")
    assert (final["home"]["name"], final["round"], len(final["players"])) == ("Spain", "Final", 52)
    assert final["dueAt"] == datetime(2026, 7, 19, 19, tzinfo=UTC).timestamp() * 1000
    assert len({row["round"] for row in rows}) == 23


def test_only_an_admin_may_send_a_large_body(server, admin):
    text = "name,team,role,notes\nDee,Vale,GK," + "x" * 70_000
    assert upload(admin, "players", text, preview=True)["unusedColumns"] == ["notes"]
    assert upload(server.sign_in(), "players", text)["error"] == "too_large"
    assert "over the limit of 2 MB" in upload(admin, "players", text * 30)["message"]
