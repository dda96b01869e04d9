"""An organiser's competition over HTTP: corrected rounds, rules, files, links and seasons."""

import csv
import io
import time

import pytest

from ftl_actors.rules.spreadsheets import as_csv
from tests.support.line_ups import DERBY
from tests.support.waiting import eventually

pytestmark = pytest.mark.usefixtures("audited")


def test_a_round_follows_a_correction_and_a_void_and_can_be_passed_on(server, admin):
    match = admin.hand_run(DERBY, round="Cup final")
    nine, ten, keeper = (server.sign_in(name) for name in ("=Nine", "Zoë", "Keeper"))
    nine.open_position(match.ids["nine"], lots=10)
    ten.open_position(match.ids["ten"], lots=10)
    keeper.open_position(match.ids["keeper"], lots=10)
    time.sleep(DERBY.gap)
    goal = match.goal("nine")
    match.finish()

    def final_won_by(*names):
        def is_so():
            rounds = nine.get("/api/rounds")["rounds"]
            found = [each for each in rounds if each["state"] == "finished"]
            return found and [each["name"] for each in found[0]["winners"]] == [*names] and found[0]

        return eventually(is_so)

    def told(fan, count):
        def all_of_them():
            found = fan.get("/api/notifications")["notifications"]
            found = [each for each in found if each["kind"] == "round_end"]
            return len(found) == count and found

        return eventually(all_of_them)[0]

    table = {"roundId": final_won_by("=Nine")["id"]}
    assert told(nine, 1)["roundId"] == table["roundId"]
    match.edit(goal, instrumentId="ten")
    assert final_won_by("Zoë")["me"]["rank"] == 2
    assert told(nine, 2)["message"].endswith("You were in place 1 before.")
    assert told(keeper, 1)["title"] == "Cup final is over"

    file = admin.http.get("/api/admin/standings.csv", params=table)
    assert file.headers["transfer-encoding"] == "chunked"
    rows = list(csv.DictReader(io.StringIO(file.text)))
    assert [row["name"] for row in rows] == ["Zoë", "'=Nine", "Keeper"]
    assert [(int(row["rank"]), float(row["score"])) for row in rows] == [
        (each["rank"], pytest.approx(each["score"], abs=1e-4))
        for each in nine.get("/api/leaderboard", **table)["entries"]
    ]
    assert admin.http.get("/api/admin/standings.csv?roundId=999").status_code == 404

    link, stranger = admin.post("/api/admin/tables", **table), server.visitor()
    path = f"/api/tables/{link['id']}"
    assert admin.post("/api/admin/tables", **table) == link
    shown = stranger.get(path)
    assert (shown["title"], shown["entries"][0]["name"]) == ("Cup final", "Zoë")
    assert ten.id not in str(shown)
    with admin.settings(private_game=True):
        assert stranger.http.get(path).status_code == 404
        assert admin.http.post("/api/admin/tables", json={}).status_code == 409
    assert stranger.get(path) == shown
    admin.call("DELETE", f"/api/admin/tables/{link['id']}")
    assert stranger.http.get(path).status_code == 404

    adjustment = {"amount": 5_000, "reason": "A lost order", "matchId": match.id}
    admin.order(f"/api/admin/users/{keeper.id}/adjustments", **adjustment)
    final_won_by("Keeper")
    assert told(keeper, 2)["title"] == "Cup final has been corrected"

    match.finish("void", reason="Floodlights")
    assert final_won_by()["total"] == 0
    assert told(keeper, 3)["message"].startswith("None of your results in it counts")


@pytest.mark.parametrize("typed", ["=1+1", " +1", "-2", "@A1", "\t=1", "a;=1", 'a;"=1'])
def test_no_typed_text_becomes_a_formula(typed):
    for delimiter in ",;\t":
        [cells] = csv.reader([as_csv([[1, typed]])], delimiter=delimiter)
        assert not [cell for cell in cells if cell.strip().startswith(("=", "+", "-", "@"))]


def test_a_season_ends_amid_simulated_matches_but_not_into_its_own_name(server, admin):
    def end(**body):
        return admin.http.post("/api/admin/seasons", json=body)

    assert "Give the next another name" in end(name="Season 1").json()["message"]
    with admin.settings(simulated_matches=True):
        eventually(
            lambda: any(it["state"] == "live" for it in admin.get("/api/matches")["matches"])
        )
        for repeat in ({"endingId": 1}, {"endingId": 1}, {}):
            assert end(name="Spring", **repeat).json()["id"] == 2
    assert end(name="Spring", endingId=2).status_code == 409
    assert end(name="Summer", endingId=1).status_code == 409
