"""The public reads: built once for a crowd, compressed, revalidated and searched."""

from types import SimpleNamespace

import pytest
import trio
from werkzeug import Request

from ftl_actors.api.shared_replies import Shared, SharedReplies

PLAYERS = {
    "Martin Ødegaard": "Norway",
    "Kylian Mbappé": "France",
    "Kenan Y\u0131ld\u0131z": "Türkiye",
    "Éder Militão": "Brazil",
    "Emiliano Martínez": "Argentina",
}


@pytest.fixture(scope="module", autouse=True)
def ids(admin):
    return [admin.add_instrument(name=name, team=team)["id"] for name, team in PLAYERS.items()]


@pytest.mark.parametrize(
    ("seconds", "reads"), [(0, [0, 0, 1, 1, 3, 3, 4, 4, 9, 9]), (5, [0, 0, 9, 9])]
)
async def test_a_crowd_shares_a_read_for_each_thing_asked(autojump_clock, seconds, reads):
    began = []

    async def handler(call, name):
        began.append(trio.current_time())
        await trio.sleep(1)
        return name

    replies = SharedReplies(Shared(seconds), handler)
    call = SimpleNamespace(request=Request.from_values(), language="en")

    async def ask(name, at):
        await trio.sleep(at)
        response = await replies.answer(call, name=name)
        assert await response.get_json() == name

    async with trio.open_nursery() as nursery:
        for name in "ab":
            for at in (0, *[0.5] * 50, 3, *[3.5] * 50, 9):
                nursery.start_soon(ask, name, at)
    assert began == reads


def test_every_public_read_has_an_etag_and_is_kept_by_no_proxy(server, admin, ids):
    match = admin.post("/api/admin/matches", home="A", away="B", instrumentIds=ids[:1])["id"]
    http, player = server.visitor().http, f"instruments/{ids[0]}"
    for path in (
        *("instruments", player, f"{player}/price-history", f"{player}/outlook"),
        *("matches", f"matches/{match}", f"matches/{match}/moves", "watch", "calendar.ics"),
    ):
        reply = http.get(f"/api/{path}")
        assert (reply.status_code, reply.headers["Cache-Control"]) == (200, "private, no-cache")
        again = http.get(f"/api/{path}", headers={"If-None-Match": reply.headers["ETag"]})
        assert (again.status_code, again.content) == (304, b""), path
    assert http.get("/api/matches/none").json()["error"] == "not_found"

    with admin.settings(private_game=True):
        assert http.get("/api/watch", headers={"If-None-Match": "*"}).status_code == 401


def test_a_program_reads_its_own_write_compressed_or_not(admin, ids):
    for price in range(101, 106):
        before = admin.http.get("/api/instruments").headers["ETag"]
        admin.set_price(ids[1], price)
        reply = admin.http.get("/api/instruments", headers={"If-None-Match": before})
        assert [each["id"] for each in reply.json()["instruments"]] == ids
        assert reply.json()["instruments"][1]["price"] == price
    plain = admin.http.get("/api/instruments", headers={"Accept-Encoding": "identity"})
    assert reply.headers["Content-Encoding"] == "gzip"
    assert "Content-Encoding" not in plain.headers
    assert plain.content == reply.content


@pytest.mark.parametrize(
    ("query", "found"),
    [
        ({"q": "MBAPPE"}, ["Kylian"]),
        ({"q": "odegaard"}, ["Martin"]),
        ({"q": " turkiye  yildiz"}, ["Kenan"]),
        ({"q": "martín"}, ["Emiliano", "Martin"]),
        ({"q": "martin", "limit": 1}, ["Emiliano"]),
        ({"limit": 3}, ["Éder", "Emiliano", "Kenan"]),
        ({"q": "martin brazil"}, []),
    ],
)
def test_players_are_found_by_name_or_team_whatever_the_accents(server, query, found):
    listed = server.visitor().get("/api/instruments", **query)["instruments"]
    assert [each["name"].split()[0] for each in listed] == found


def test_a_search_is_not_of_one_match(server):
    refusal = server.visitor().http.get("/api/instruments?matchId=any&q=a").json()
    assert (refusal["error"], refusal["field"]) == ("invalid_request", "q")
