"""Input past a stated limit is refused by an `ftl` that has little memory and CPU time to spend.

One that tried to take it all in would be killed, or run out of memory, before it could refuse.
"""

import base64
import gzip
import io
import json
import os
import resource
import sys
import zipfile
import zlib
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from threading import Thread

import pytest
from websockets.exceptions import ConnectionClosed

from ftl_actors.feed.api_football.replies import STATISTICS
from ftl_actors.store.backup.file import FIRST_LINE
from tests.fuzz.test_wire import connect
from tests.support.processes import Deployment, ftl_after
from tests.support.recordings import small_match
from tests.support.workbooks import workbook

MB = 2**20
MEMORY = 768 * MB
#: For a command from its start, and for the server on each row of a table.
CPU_SECONDS = 10
HEADINGS = "name,team,role\n"
SHEET, STYLES = "xl/worksheets/sheet1.xml", "xl/styles.xml"

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="it uses Linux's caps")

CAPPED = f"""
import resource
resource.setrlimit(resource.RLIMIT_DATA, ({MEMORY}, {MEMORY}))
resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
resource.setrlimit(resource.RLIMIT_CPU, ({CPU_SECONDS}, resource.RLIM_INFINITY))
"""


@pytest.fixture(scope="module")
def capped(tmp_path_factory, redis_url, database_url):
    stores = {"REDIS_URL": redis_url, "DATABASE_URL": database_url}
    folder, ftl = tmp_path_factory.mktemp("capped"), ftl_after(CAPPED)
    with Deployment(folder, ftl=ftl, FTL_WS_PORT=0, **stores) as deployment:
        yield deployment


@pytest.fixture
def admin(capped):
    """Of a server that has its CPU time anew, and must still answer afterwards."""
    if not capped.servers or capped.servers[-1].process.poll() is not None:
        capped.serve()
    server = capped.servers[-1]
    ticks = Path(f"/proc/{server.process.pid}/stat").read_text().split()[13:15]
    used = sum(map(int, ticks)) // os.sysconf("SC_CLK_TCK")
    allowed = (used + CPU_SECONDS, resource.RLIM_INFINITY)
    resource.prlimit(server.process.pid, resource.RLIMIT_CPU, allowed)
    admin = server.admin()
    yield admin
    assert admin.portfolio()["balance"] > 0
    assert "MemoryError" not in server.log


def gzipped(start, filling, megabytes):
    """Each flush leaves the packer as it was, so one megabyte is packed and then repeated."""
    packer = zlib.compressobj(wbits=31)
    head = packer.compress(start) + packer.flush(zlib.Z_FULL_FLUSH)
    return head + (packer.compress(filling * MB) + packer.flush(zlib.Z_FULL_FLUSH)) * megabytes


def changed_workbook(changes, sheets=1):
    """`changes` gives, for each part whose name starts so, a function of its bytes."""
    whole = workbook(**{f"s{n}": [["name"]] for n in range(sheets)})
    copy = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(whole)) as old, zipfile.ZipFile(copy, "w", 8) as new:
        for name in old.namelist():
            change = next((changes[each] for each in changes if name.startswith(each)), bytes)
            new.writestr(name, change(old.read(name)))
    return copy.getvalue()


def before(mark, more):
    return lambda part: part.replace(mark, more + mark, 1)


def with_parts(count):
    copy = io.BytesIO(workbook(List=[["name"]]))
    with zipfile.ZipFile(copy, "a") as parts:
        for number in range(count):
            parts.writestr(str(number), b"")
    return copy.getvalue()


def with_entities(part):
    declared = b'<!DOCTYPE a [<!ENTITY a "%b">]>' % (b"x" * 250)
    return declared + part.replace(b"<v>", b"<v>" + b"&a;" * 3 * MB).replace(
        b"<t>", b"<t>" + b"&a;" * 3 * MB
    )


BODIES = {
    "nesting": ("POST /api/groups", b"[" * 60_000, "nested more than 16"),
    "digits": ("POST /api/admin/invites", b'{"maxUses":%b}' % (b"9" * 60_000), "maxUses"),
    "batch": ("POST /api/batch", {"orders": [{}] * 101}, "at most 100"),
    "order id": ("POST /api/me/restart", {"clientRequestId": "x" * 65}, "at most 64"),
    "name": ("PATCH /api/me", {"name": "x" * 61}, "at most 60"),
    "name of accents": ("PATCH /api/me", {"name": "a" + "\u0315\u0300" * 5_000}, "at most 60"),
    "group's name": ("POST /api/groups", {"name": "x" * 61}, "at most 60"),
    "key's name": ("POST /api/keys", {"name": "x" * 61, "scope": "read"}, "at most 60"),
    "game's name": ("PATCH /api/admin/settings", {"game_name": "x" * 61}, "at most 60"),
    "team's name": ("POST /api/admin/matches", {"home": "x" * 81}, "at most 80"),
    "line-ups": ("POST /api/admin/matches", {"instrumentIds": ["a"] * 101}, "at most 100"),
    "username": ("POST /api/auth/password", {"username": "x" * 41}, "at most 40"),
    "password": ("POST /api/auth/password", {"password": "x" * 257}, "at most 256"),
    "crowd": ("POST /api/auth/dev/batch", {"count": 1_001}, "at most 1000"),
    "districts": (
        "PUT /api/admin/districts",
        {"districts": [{"id": f"d{n}", "name": "D"} for n in range(501)]},
        "at most 500",
    ),
    "late event": ("POST /api/admin/matches/a/events", {"secondsAgo": 3_601}, "at most 3600"),
    "page": ("GET /api/ledger?limit=1001", b"", "at most 1000"),
    "cursor": (f"GET /api/ledger?after={'9' * 10_000}", b"", "after"),
    "search": ("GET /api/admin/linked-accounts?hours=169", b"", "at most 168"),
    "upload": ("POST /api/admin/imports/players", bytes(3 * MB + 1), "over its limit"),
}


@pytest.mark.parametrize("row", BODIES)
def test_a_request(admin, row):
    route, body, words = BODIES[row]
    content = body if isinstance(body, bytes) else json.dumps(body)
    reply = admin.http.request(*route.split(), content=content)
    assert reply.status_code in (400, 413) and words in reply.json()["message"], reply.text


ENDLESS = {
    "URL": (b"GET /", b"x"),
    "headers": (b"GET / HTTP/1.1\r\n", b"a: b\r\n"),
    "body": (b"POST / HTTP/1.1\r\nhost: a\r\ncontent-length: 9999999999\r\n\r\n", b"x"),
    "chunks": (b"POST / HTTP/1.1\r\nhost: a\r\ntransfer-encoding: chunked\r\n\r\n", b"1\r\nx\r\n"),
    "handshake": (b"GET /ws/prices HTTP/1.1\r\nupgrade: websocket\r\n", b"a: b\r\n"),
}


@pytest.mark.parametrize(
    ("row", "port"), [*((row, "url") for row in ENDLESS), ("handshake", "gateway_url")]
)
def test_a_request_that_never_ends(capped, admin, row, port):
    start, more = ENDLESS[row]
    with connect(getattr(capped.servers[-1], port)) as connection, pytest.raises(ConnectionError):
        connection.sendall(start)
        while True:
            connection.sendall(more * 10_000)


def test_a_socket_message(admin):
    socket = admin.socket()
    socket.connection.send('{"action":"resume","after":' + "[" * 60_000)
    socket.expect("error", error="invalid_request")
    with pytest.raises(ConnectionClosed) as closed:
        socket.connection.send("x" * 60_000 for _ in range(2 * MEMORY // 60_000))
        socket.expect("nothing")
    assert closed.value.rcvd.code == 1009


def test_rates(capped, admin):
    fan, visitor = capped.servers[-1].sign_in(), capped.servers[-1].visitor()

    def statuses(client, path, count):
        return [client.http.get(path).status_code for _ in range(count)]

    assert statuses(fan, "/api/me/export", 6) == [200] * 5 + [429]
    with admin.settings(rate_limit_per_minute=3, open_rate_multiple=2):
        assert statuses(fan, "/api/me", 7)[-1] == 429
        assert statuses(visitor, "/api/config", 13)[-1] == 429


LISTS = {
    "size": (lambda: bytes(2 * MB + 1), "over the limit of 2 MB"),
    "rows": (lambda: (HEADINGS + "a,b,GK\n" * 290_000).encode(), "at most 2,000 players"),
    "columns": (lambda: b"a," * MB, "no row has the headings"),
    "cell": (lambda: (HEADINGS + '"' + "x" * MB).encode(), "row 2 cannot be read"),
    "accents": (
        lambda: (HEADINGS + ("a" + "\u0315\u0300" * 60_000 + ",b,GK\n") * 3).encode(),
        "longer than 80",
    ),
    "nesting": (lambda: b"[" * 2 * MB, "nested too deeply"),
    "unpacked size": (
        lambda: changed_workbook({SHEET: lambda _: bytes(11 * MB)}),
        "unpacked, it is over the limit of 10 MB",
    ),
    "parts": (lambda: with_parts(1_000), "over 1,000 parts"),
    "sheets": (lambda: changed_workbook({}, sheets=101), "over 100 sheets"),
    "far rows": (
        lambda: changed_workbook(
            {"xl/worksheets/": before(b"</sheetData>", b'<row r="1048576"/>')}, sheets=100
        ),
        "no row has the headings",
    ),
    "cells": (
        lambda: changed_workbook({SHEET: before(b"</row>", b"<c/>" * 2 * MB)}),
        "too many cells",
    ),
    "styles": (
        lambda: changed_workbook({STYLES: before(b"</cellXfs>", b"<xf/>" * 390_000)}),
        "too many cells",
    ),
    "entities": (lambda: changed_workbook({SHEET: with_entities}), "not an .xlsx workbook"),
}


@pytest.mark.parametrize("row", LISTS)
def test_a_list(admin, row):
    make, words = LISTS[row]
    body = {"file": base64.b64encode(make()).decode()}
    assert words in admin.http.post("/api/admin/imports/players", json=body).json()["message"]


def busy_fixture(players, goals=0):
    """API-Football's, in which everyone does everything 999 times."""
    figures = {group: {} for group, _ in STATISTICS}
    for group, name in STATISTICS:
        figures[group][name] = 999
    named = [{"player": {"id": 1 + number}} for number in range(players)]
    goal = {"time": {"elapsed": 9}, "type": "Goal", "detail": "Normal Goal", "team": {"id": 1}}
    review = {"time": {"elapsed": 80}, "type": "Var", "detail": "Goal cancelled"}
    return {
        "fixture": {"id": 1, "status": {"short": "FT", "elapsed": 90}},
        "teams": {"home": {"id": 1}, "away": {"id": 2}},
        "events": [goal, review] * goals,
        "lineups": [{"team": {"id": 1 + n}, "startXI": named[n::2]} for n in (0, 1)],
        "players": [{"players": [each | {"statistics": [figures]} for each in named]}],
    }


def as_reply(*fixtures):
    return json.dumps({"response": fixtures}).encode()


def crowded_match():
    match = small_match()
    for player in range(1_000, 2_000):
        person = {"wyId": player, "shortName": "A", "role": {"code3": "MID"}}
        match["players"]["1"].append({"playerId": player, "player": person})
        match["events"].append(match["events"][0] | {"playerId": player, "eventSec": player / 10})
    return json.dumps(match).encode()


FILES = {
    "endless match": ("replay", None, "over the limit of 16 MB"),
    "endless strategy": ("run", None, "over the limit of 1 MB"),
    "players": ("replay", crowded_match, "at most 100 players"),
    "actions": ("replay", lambda: as_reply(*[busy_fixture(100)] * 20), "10000 actions"),
    "events": ("replay", lambda: as_reply(busy_fixture(22, 50_000)), "length <= 1000"),
    "backup's header": ("restore", lambda: gzipped(FIRST_LINE, b" ", 2_000), "damaged"),
}


@pytest.mark.parametrize("row", FILES)
def test_a_file(capped, admin, tmp_path, row):
    command, make, words = FILES[row]
    file = tmp_path / "file"
    if make:
        file.write_bytes(make())
    else:
        with file.open("wb") as sparse:
            sparse.truncate(2 * MEMORY)
    done = capped.run(*command.split(), file, FTL_URL=capped.servers[-1].url, FTL_KEY=admin.token)
    assert done.returncode == 1, done.stderr[-2_000:]
    (line,) = done.stderr.splitlines()
    assert words in line


REPLIES = {
    "size": ("gzip", lambda: gzipped(b"", b" ", 2_000), "over 32 MB"),
    "packed twice": ("gzip, gzip", lambda: gzip.compress(gzipped(b"", b" ", 2_000)), "broken"),
    "items": ("identity", lambda: b'{"response":[%b0]}' % (b"0," * MB), "broken"),
}


@pytest.mark.parametrize("row", REPLIES)
def test_a_vendors_reply(capped, row):
    encoding, make, words = REPLIES[row]

    class Vendor(BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(200)
            self.send_header("content-encoding", encoding)
            self.end_headers()
            with suppress(ConnectionError):
                self.wfile.write(make())

    with HTTPServer(("127.0.0.1", 0), Vendor) as vendor:
        Thread(target=vendor.serve_forever, args=(0.05,), daemon=True).start()
        done = capped.run(
            "doctor",
            FTL_API_FOOTBALL_URL=f"http://127.0.0.1:{vendor.server_port}",
            FTL_API_FOOTBALL_KEY="a-key",
            FTL_API_FOOTBALL_LEAGUES="39",
        )
        vendor.shutdown()
    assert words in done.stdout, done.stdout + done.stderr[-2_000:]
