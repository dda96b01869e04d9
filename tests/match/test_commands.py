"""`ftl replay`, `ftl import` and a hand-run match, against one real server."""

import re
import signal
import subprocess
from datetime import UTC, datetime

import pytest

from ftl_actors.feed.report import TOLD_BY_EVENTS
from tests.support.api_football import OTHER_FIXTURE, TWO_FIXTURES
from tests.support.recordings import saved, small_match
from tests.support.waiting import PATIENCE_SECONDS, eventually

HEAD = "name;team;role;base_price;sportmonks_id\n"


@pytest.fixture
def ftl(module_deployment, server):
    return module_deployment.run


def listed(client, team):
    return [i for i in client.get("/api/instruments")["instruments"] if i["team"] == team]


def test_a_replay_returns_once_settled_and_ends_with_the_score(ftl, admin, tmp_path):
    done = ftl("replay", saved(tmp_path, small_match()), "--speed", 5_000)
    assert (done.returncode, done.stdout) == (0, "Reds 1-0 Bleus d'Été\n")
    newest = admin.get("/api/matches")["matches"][0]
    match = admin.get(f"/api/matches/{newest['id']}")
    (goal,) = (event for event in match["events"] if event["action"] == "goal")
    assert (match["state"], goal["name"], goal["minute"]) == ("settled", "José 110", 30)
    assert goal["price"] > 105
    assert "seed" not in str(match) + str(newest)


def test_a_replay_with_a_lag_tells_its_news_that_much_later(ftl, admin, tmp_path):
    path = saved(tmp_path, small_match())
    assert "--lag must be from 0 to 600" in ftl("replay", path, "--lag", "nan").stderr
    assert ftl("replay", path, "--speed", 3_000, "--lag", 600).stdout == "Reds 1-0 Bleus d'Été\n"
    match = admin.get(f"/api/matches/{admin.get('/api/matches')['matches'][0]['id']}")
    assert match["lagSeconds"] == 600
    assert match["settledAt"] - match["createdAt"] >= (90 + 10) * 60_000 / 3_000


def test_a_matchs_lag_is_its_own_or_else_the_setting(admin):
    teams = {"home": "Harbour", "away": "Hill", "instrumentIds": [admin.add_instrument()["id"]]}

    def lag(**fields):
        return admin.post("/api/admin/matches", **teams, **fields)["lagSeconds"]

    assert (lag(), lag(lagSeconds=12.5)) == (0, 12.5)
    admin.patch("/api/admin/settings", hand_lag_seconds=20)
    assert (lag(), lag(lagSeconds=0)) == (20, 0)
    admin.patch("/api/admin/settings", hand_lag_seconds=0)
    refused = admin.http.post("/api/admin/matches", json={**teams, "lagSeconds": -1}).json()
    assert (refused["error"], refused["field"]) == ("invalid_request", "lagSeconds")


def test_one_fixture_of_an_api_football_reply_is_replayed(ftl, match_dir):
    done = ftl("replay", match_dir / TWO_FIXTURES, "--fixture", OTHER_FIXTURE, "--speed", 100_000)
    assert (done.returncode, done.stdout) == (0, "Atletico Madrid 2-1 Inter\n")


def test_a_sportmonks_fixture_replays_on_the_players_that_were_imported(
    ftl, admin, match_dir, tmp_path
):
    squad = tmp_path / "squad.csv"
    squad.write_text(HEAD + "K. Havertz;Arsenal;FWD;250;32612\nDeclan Rice;Arsenal;MID;500;\n")
    assert ftl("import", "players", squad).returncode == 0
    done = ftl("replay", match_dir / "sportmonks/fixture_19683241.json", "--speed", 100_000)
    assert done.stdout == "Paris Saint Germain 1-1 Arsenal\n"
    prices = {each["name"]: each["price"] for each in listed(admin, "Arsenal")}
    assert len(listed(admin, "Arsenal")) == 23
    assert (round(prices["K. Havertz"]), round(prices["Declan Rice"])) == (255, 471)


@pytest.mark.parametrize(
    ("content", "speed", "cause"), [('{"events": [', 10, "cut short"), ("{}", "nan", "--speed")]
)
def test_a_bad_replay_gets_one_line_and_starts_no_match(
    ftl, admin, tmp_path, content, speed, cause
):
    (tmp_path / "bad.json").write_text(content)
    before = admin.get("/api/matches")
    done = ftl("replay", tmp_path / "bad.json", "--speed", speed)
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (1, "", 1)
    assert cause in done.stderr
    assert admin.get("/api/matches") == before


def test_an_import_adds_and_updates_or_else_changes_nothing(ftl, admin, tmp_path):
    def imported(rows):
        (tmp_path / "squad.csv").write_text(HEAD + rows, encoding="cp1252")
        done = ftl("import", "players", tmp_path / "squad.csv")
        return done.stdout + done.stderr

    assert "added: 2. Updated: 0" in imported("Zoé;Dale;GK;90,5;1\nYan;Dale;DEF;80;\n")
    ids = [each["id"] for each in listed(admin, "Dale")]
    assert "added: 0. Updated: 2" in imported("Zoé A.;Dale;GK;91;1\nYAN;Dale;MID;81;2\n")
    assert "row 3: base_price 20000 is not from 1 to" in imported(
        "New;Dale;GK;5;\nYan;Dale;MID;20000;\n"
    )
    assert [(e["id"], e["name"], e["role"], e["price"]) for e in listed(admin, "Dale")] == [
        (ids[0], "Zoé A.", "GK", 91),
        (ids[1], "YAN", "MID", 81),
    ]


def test_an_operator_runs_a_match_through_the_admin_routes(server, admin):
    striker, fan = admin.add_instrument()["id"], server.sign_in()
    made = admin.post("/api/admin/matches", home="Harbour", away="Hill", instrumentIds=[striker])
    route = f"/api/admin/matches/{made['id']}"
    assert admin.post(f"{route}/start")["state"] == "live"
    fan.open_position(striker)
    match = admin.order(f"{route}/events", instrumentId=striker, action="goal")
    assert (match["home"]["score"], match["players"][0]["stats"]["goal"]) == (1, 1)
    admin.post(f"{route}/finish")
    (closed,) = eventually(lambda: fan.positions("closed"))
    assert closed["closedBy"] == "auto_exit_ft"
    assert closed["closePrice"] == pytest.approx(108.3, abs=1)


def test_an_import_knows_a_curly_apostrophe_and_leaves_a_held_price_alone(
    ftl, server, admin, tmp_path
):
    def imported(name, price):
        file = tmp_path / "squad.csv"
        file.write_text(f"name,team,role,base_price\n{name},Quay,MID,{price}\n", encoding="utf-8")
        return ftl("import", "players", file)

    assert imported("\x1b[31mN'Dele\x1b[0m", 100).returncode == 0
    assert "Updated: 1" in imported("N\u2019Dele", 120).stdout
    (player,) = listed(admin, "Quay")
    server.sign_in().open_position(player["id"])
    refused = imported("N'Dele", 50)
    assert refused.returncode == 1
    assert "row 2: N'Dele is held by users, so his price must stay 120" in refused.stderr


def test_an_import_is_told_its_columns_and_words_and_says_what_it_left_out(ftl, admin, tmp_path):
    file = tmp_path / "squad.csv"
    file.write_text("Navn,Club,Country,Pos\nIda,Hill,Norway,Spiss\nJo,Hill,Norway,\n")
    said = "--column", "name=Navn", "--column", "team=Country", "--value", "Spiss=FWD"
    done = ftl("import", "players", file, *said, "--skip-unready")
    assert "Left out row 3: role is empty." in done.stderr
    assert [(each["name"], each["role"]) for each in listed(admin, "Norway")] == [("Ida", "FWD")]


def test_fixtures_are_previewed_and_then_scheduled(ftl, admin, tmp_path):
    for team in ("Moor", "Fen"):
        admin.add_instrument(team=team)
    file = tmp_path / "fixtures.csv"
    file.write_text("Date;Time;Home;Away;Ground\n03/04/2077;3pm;moor;Fen;The Rec\n")
    command = "import", "fixtures", file, "--zone", "Europe/London"

    def scheduled():
        return [m for m in admin.get("/api/matches")["matches"] if m["home"]["name"] == "Moor"]

    assert ftl(*command).stderr == (
        f"ftl: {file}: row 2: '03/04/2077' could be 3 April 2077 or 4 March 2077;"
        " write the month's name, or give --dates day-first or --dates month-first\n"
    )
    preview = ftl(*command, "--dates", "day-first", "--preview")
    assert "row 2  added  Moor v Fen  Sat 03 Apr 2077 15:00 +0100" in preview.stdout
    assert "Dates: day-first.\nZone: Europe/London." in preview.stdout
    assert (preview.stderr, scheduled()) == ("Columns not used: Ground.\n", [])
    assert "Fixtures added: 1." in ftl(*command, "--dates", "day-first").stdout
    (match,) = scheduled()
    assert match["dueAt"] == datetime(2077, 4, 3, 14, tzinfo=UTC).timestamp() * 1000
    assert match["actions"] == list(TOLD_BY_EVENTS)


def test_an_interrupted_replay_says_through_a_pipe_that_the_match_plays_on(
    module_deployment, admin, tmp_path
):
    document = small_match()
    document["teams"]["1"]["name"] = "Piped"

    def live():
        matches = admin.get("/api/matches")["matches"]
        return [m["id"] for m in matches if (m["home"]["name"], m["state"]) == ("Piped", "live")]

    with subprocess.Popen(
        [*module_deployment.ftl, "replay", saved(tmp_path, document), "--speed", "1"],
        env=module_deployment.environment(),
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    ) as replay:
        try:
            (match_id,) = eventually(live)
            replay.send_signal(signal.SIGINT)
            _, said = replay.communicate(timeout=PATIENCE_SECONDS)
        finally:
            replay.kill()
    assert (replay.returncode, live()) == (130, [match_id])
    assert "the match plays on" in said
    admin.post(re.search(r"POST (\S+)", said)[1])
    assert live() == []
