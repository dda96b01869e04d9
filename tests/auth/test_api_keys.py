"""API keys, through two processes. tests/api/test_permissions.py has what each scope may do."""

import base64
import hashlib
import json
import time

import pytest
import trio
from websockets.exceptions import ConnectionClosed, InvalidStatus
from websockets.sync.client import connect

from ftl_actors.auth import api_keys, keyring
from ftl_actors.auth.ended_logins import EndedLogins
from ftl_actors.client import Client
from ftl_actors.membership import sign_up
from tests.support.clients import Socket
from tests.support.waiting import eventually, expecting


@pytest.fixture(scope="module")
def other(server, module_deployment):
    return module_deployment.serve().wait_until_trading()


@pytest.fixture(scope="module")
def player(server):
    return server.admin().add_instrument()["id"]


def status(server, program):
    headers = {"Authorization": f"Bearer {program.token}"}
    return server.visitor().http.get("/api/portfolio", headers=headers).status_code


def close_code(socket):
    with pytest.raises(ConnectionClosed) as closed:
        socket.expect("nothing")
    return closed.value.rcvd.code


def test_a_key_is_shown_once_and_its_first_order_marks_a_bot(server, player):
    owner = server.sign_in()
    bot = server.program(owner, "trade")
    listed = {name: value for name, value in bot.key.items() if name != "key"}
    assert owner.get("/api/keys") == {"keys": [listed]}
    assert listed["lastUsedAt"] is None

    owner.open_position(player)
    assert bot.get("/api/me")["bot"] is False
    assert owner.get("/api/keys")["keys"][0]["lastUsedAt"] >= listed["createdAt"]
    with Client(server.url, bot.token) as client:
        client.open(player, "long", lots=0.5)
    assert owner.get("/api/me")["bot"] is True

    def is_ranked(**query):
        return owner.id in json.dumps(owner.get("/api/leaderboard", **query)["entries"])

    eventually(is_ranked)
    eventually(lambda: not is_ranked(bots=False))
    export = owner.get("/api/me/export")
    assert [row["id"] for row in export["records"]["api_keys"]] == [listed["id"]]
    assert "key_hash" not in export["records"]["api_keys"][0]
    assert bot.token not in json.dumps(export) + server.log


@pytest.mark.parametrize(("scope", "answer"), [("read", 403), ("trade", 200)])
def test_a_socket_keeps_its_keys_scope_however_it_is_opened(server, player, scope, answer):
    owner = server.sign_in()
    program = server.program(owner, scope)
    first = program.socket()
    rejoin_url = first.expect("portfolio")["rejoinUrl"]
    header = {"Authorization": f"Bearer {program.token}"}
    with (
        connect(rejoin_url, proxy=None) as rejoined,
        connect(rejoin_url.partition("?")[0], proxy=None, additional_headers=header) as direct,
    ):
        for socket in (first, Socket(rejoined), Socket(direct)):
            result = socket.order("open", instrumentId=player, direction="long", lotSize=0.1)
            assert result["status"] == answer
    assert owner.get("/api/me")["bot"] is (scope == "trade")


def test_revoking_ends_one_key_in_every_process(server, other):
    owner = server.sign_in()
    revoked, kept = server.program(owner, "trade"), server.program(owner, "read")
    assert status(other, revoked) == 200
    sockets = [revoked.socket(each.url) for each in (server, other)]
    spared = [each.socket(other.url) for each in (owner, kept)]
    urls = [each.expect("portfolio")["rejoinUrl"] for each in sockets]
    urls.append(revoked.post("/api/ws/token")["url"])

    owner.call("DELETE", f"/api/keys/{revoked.key['id']}")

    assert [close_code(each) for each in sockets] == [4103, 4103]
    assert [status(each, revoked) for each in (server, other)] == [401, 401]
    for url in urls:
        with pytest.raises(InvalidStatus, match="401"):
            connect(url, proxy=None).close()
    assert [each.order("close", positionId="none")["status"] for each in spared] == [404, 403]
    assert owner.http.delete(f"/api/keys/{revoked.key['id']}").status_code == 404


@pytest.mark.parametrize("end", ["suspension", "deletion", "demotion", "reset"])
def test_keys_end_with_their_owners_standing(server, other, end):
    admin, password = server.admin(), "long enough to pass"
    code = admin.post("/api/admin/invites")["code"]
    joining = {"username": f"owner-{end}", "password": password, "inviteCode": code}
    owner = server.visitor().enter("/api/auth/register", **joining)
    user = f"/api/admin/users/{owner.id}"
    admin.call("PUT", f"{user}/role", json={"role": "admin"})
    feed, reader = server.program(owner, "feed"), server.program(owner, "read")
    socket = feed.socket(other.url)
    socket.expect("portfolio")
    assert status(other, feed) == status(other, reader) == 200

    if end == "suspension":
        admin.post(f"{user}/suspend")
        admin.post(f"{user}/unsuspend")
    elif end == "deletion":
        admin.call("DELETE", user)
    elif end == "demotion":
        admin.call("PUT", f"{user}/role", json={"role": "user"})
    else:
        code = admin.post(f"{user}/reset-link")["code"]
        server.visitor().enter("/api/auth/reset", code=code, password=f"{password} again")

    assert close_code(socket) in (4100, 4103)
    eventually(lambda: status(other, feed) == 401)
    eventually(lambda: status(other, reader) == (200 if end == "demotion" else 401))


def test_only_a_feed_key_may_upload_a_long_list(server):
    admin = server.admin()
    rows = [f"Player {number} {'x' * 40},Harbour,FWD" for number in range(1_000)]
    file = base64.b64encode("\n".join(["name,team,role", *rows]).encode()).decode()

    def upload(scope):
        body = {"file": file, "preview": True}
        return server.program(admin, scope).http.post("/api/admin/imports/players", json=body)

    assert len(upload("feed").json()["rows"]) == 1_000
    assert upload("trade").status_code == 413


def test_a_key_that_may_not_be_made_is_refused_with_the_reason(server):
    fan = server.sign_in()

    def refusal(**body):
        reply = fan.http.post("/api/keys", json={"name": "Bot", "scope": "read", **body}).json()
        return reply["error"], reply.get("field")

    assert refusal(scope="feed") == ("forbidden", "scope")
    assert refusal(scope="admin") == ("invalid_request", "scope")
    assert refusal(name=" ") == ("invalid_request", "name")
    for _ in range(api_keys.MAX_KEYS_PER_USER):
        fan.post("/api/keys", name="Bot", scope="read")
    assert refusal() == ("limit_reached", None)


async def test_a_key_is_stored_hashed_and_its_later_uses_are_recorded(game, monkeypatch):
    monkeypatch.setattr(keyring, "RECORD_SECONDS", 0.01)
    db = game.postgres
    [fan] = await sign_up.development_crowd(game.stores, game.replica.config, 1)
    made = await api_keys.make(db, fan.id, "Bot", "read")
    row = await db.fetchrow("SELECT key_hash, api_keys::text AS whole FROM api_keys")
    assert row["key_hash"] == hashlib.sha256(made.key.encode()).digest()
    assert made.key.removeprefix("ftl_") not in row["whole"]

    keys = keyring.Keyring(db, EndedLogins())
    identity = await keys.identify(made.key)
    await db.execute("UPDATE api_keys SET last_used_at = 0")
    assert keys.recall(made.key) == identity
    async with trio.open_nursery() as nursery:
        nursery.start_soon(keys.record_uses)
        with expecting("the use to be recorded"):
            while not (at := (await api_keys.read_keys(db, fan.id))[0].last_used_at):
                await trio.sleep(0.01)
        nursery.cancel_scope.cancel()
    assert at == pytest.approx(time.time() * 1000, abs=600_000)
