"""Google sign-in on a production server, against a key server on loopback."""

import base64
import hmac
import json
import threading
import time
import uuid
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import jwt
import pytest
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric import rsa

from ftl_actors.auth import google, guesses, id_tokens
from ftl_actors.refusals import Refusal

CLIENT_ID = "game.apps.test"
KEYS = {name: rsa.generate_private_key(65537, 2048) for name in ("old", "new")}
PEM = serialization.Encoding.PEM


class KeyServer(ThreadingHTTPServer):
    def __init__(self):
        super().__init__(("127.0.0.1", 0), PublishKeys)
        self.url = f"http://127.0.0.1:{self.server_port}/certs"
        self.published, self.max_age, self.status, self.fetches = ["old"], 3600, 200, 0


class PublishKeys(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.fetches += 1
        to_jwk = jwt.algorithms.RSAAlgorithm.to_jwk
        keys = [
            {**to_jwk(KEYS[name].public_key(), as_dict=True), "kid": name, "alg": "RS256"}
            for name in self.server.published
        ]
        self.send_response(self.server.status)
        self.send_header("Cache-Control", f"public, max-age={self.server.max_age}")
        self.end_headers()
        self.wfile.write(json.dumps({"keys": keys}).encode())

    def log_message(self, *_):
        pass


def run_key_server():
    with KeyServer() as keys:
        threading.Thread(target=keys.serve_forever, args=(0.01,), daemon=True).start()
        yield keys
        keys.shutdown()


keys = pytest.fixture(run_key_server)
module_keys = pytest.fixture(run_key_server, scope="module")


@pytest.fixture(autouse=True)
def no_proxy(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")


@pytest.fixture(scope="module")
def server(module_deployment, module_keys):
    signing_key = rsa.generate_private_key(65537, 2048).private_bytes(
        PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    )
    module_deployment.env.update(
        FTL_ENV="production",
        FTL_JWT_PRIVATE_KEY=signing_key.decode(),
        FTL_GOOGLE_CLIENT_ID=CLIENT_ID,
        FTL_PROVIDERS_NEED_INVITE="no",
        FTL_GOOGLE_KEYS_URL=module_keys.url,
        FTL_TRUSTED_PROXIES="127.0.0.1",
        FTL_WS_URL="wss://live.game.test/",
    )
    return module_deployment.serve()


def claims(**changes):
    subject = uuid.uuid4().hex
    good = {
        "iss": "https://accounts.google.com",
        "aud": CLIENT_ID,
        "sub": subject,
        "exp": int(time.time()) + 3600,
        "email": f"{subject}@fans.test",
        "email_verified": True,
        "name": "Fan",
    }
    return {name: value for name, value in {**good, **changes}.items() if value is not None}


def id_token(key="old", kid=None, **changes):
    return jwt.encode(claims(**changes), KEYS[key], "RS256", {"kid": kid or key})


def signed_with_the_public_key():
    def encode(raw):
        return base64.urlsafe_b64encode(raw).rstrip(b"=")

    parts = ({"alg": "HS256", "kid": "old"}, claims())
    signed = b".".join(encode(json.dumps(part).encode()) for part in parts)
    public = KEYS["old"].public_key()
    secret = public.public_bytes(PEM, serialization.PublicFormat.SubjectPublicKeyInfo)
    return (signed + b"." + encode(hmac.digest(secret, signed, "sha256"))).decode()


def signed_in(server, **changes):
    client = server.visitor()
    session = client.post("/api/auth/google", idToken=id_token(**changes))
    client.user = session["user"]
    client.http.headers["Authorization"] = f"Bearer {session['accessToken']}"
    return client


def test_a_good_token_makes_one_account_with_a_wallet(server):
    fan = signed_in(server, sub="1", name="Fan\tOne" + "!" * 100)
    assert fan.portfolio()["balance"] == 10_000
    assert fan.user["name"] == "FanOne" + "!" * 54
    again = signed_in(server, sub="1", iss="accounts.google.com", email="Moved@fans.test")
    assert (again.id, again.get("/api/me")["email"]) == (fan.id, "moved@fans.test")


BAD_TOKENS = {
    "expired": lambda: id_token(exp=int(time.time()) - 60),
    "no expiry": lambda: id_token(exp=None),
    "wrong audience": lambda: id_token(aud="other.apps.test"),
    "wrong issuer": lambda: id_token(iss="https://accounts.other.test"),
    "part of the issuer": lambda: id_token(iss="google.com"),
    "unverified email": lambda: id_token(email_verified=False),
    "alg none": lambda: jwt.encode(claims(), None, "none", {"kid": "old"}),
    "HS256 with the public key": signed_with_the_public_key,
    "unknown key": lambda: id_token("new"),
    "another key under a known name": lambda: id_token("new", kid="old"),
    "not a token": lambda: "é",
}


@pytest.mark.parametrize("flaw", BAD_TOKENS)
def test_a_bad_token_is_refused(server, flaw):
    reply = server.visitor().http.post("/api/auth/google", json={"idToken": BAD_TOKENS[flaw]()})
    assert (reply.status_code, reply.json()["error"]) == (401, "unauthorized")


def test_production_has_no_dev_sign_in_and_no_open_metrics(server):
    visitor = server.visitor()
    assert visitor.http.post("/api/auth/dev", json={"name": "Fan"}).status_code == 404
    assert visitor.http.post("/api/auth/dev/batch", json={"count": 1}).status_code == 404
    assert visitor.http.get("/metrics").status_code == 404
    assert "/api/auth/dev" not in visitor.get("/openapi.json")["paths"]
    config = visitor.get("/api/config")
    assert (config["signIn"], config["googleClientId"]) == (["google"], CLIENT_ID)


def test_clients_are_sent_to_the_configured_socket_and_the_page_may_go_there(server):
    fan = signed_in(server)
    assert fan.post("/api/ws/token")["url"].startswith("wss://live.game.test/ws/prices?token=")
    policy = fan.http.get("/").headers["Content-Security-Policy"]
    assert "connect-src 'self' wss://live.game.test https://accounts.google.com/gsi/;" in policy


def test_the_command_line_makes_an_admin_at_once(server, module_deployment):
    fan = signed_in(server, email="boss@fans.test")
    assert fan.http.get("/api/admin/log").status_code == 403
    assert module_deployment.run("admin", "grant", " Boss@fans.test").returncode == 0
    [entry] = fan.get("/api/admin/log")["entries"]
    assert (entry["action"], entry["target"], entry["adminId"]) == ("grant_admin", fan.id, None)

    stranger = module_deployment.run("admin", "grant", "nobody@fans.test")
    assert stranger.returncode == 1
    [line] = stranger.stderr.splitlines()
    assert "nobody@fans.test" in line


def test_entry_can_be_limited_to_domains_or_to_invites(server, module_deployment):
    def status(subject, domain, is_personal=False, **fields):
        token = id_token(
            sub=subject, email=f"{subject}@{domain}", hd=None if is_personal else domain
        )
        reply = server.visitor().http.post("/api/auth/google", json={"idToken": token, **fields})
        return reply.status_code

    admin = signed_in(server, name="Keeper", email="keeper@fans.test")
    module_deployment.run("admin", "grant", admin.id)
    code = admin.post("/api/admin/invites")["code"]
    with admin.settings(email_domains="club.test"):
        assert (status("a", "club.test"), status("b", "other.test")) == (200, 403)
        assert status("d", "club.test", is_personal=True) == 403
    with admin.settings(providers_need_invite=True):
        assert (status("c", "club.test"), status("c", "club.test", inviteCode=code)) == (403, 200)


def test_the_same_identity_or_address_gets_no_clean_slate(server, module_deployment):
    admin = signed_in(server, name="Referee")
    module_deployment.run("admin", "grant", admin.id)
    fan = signed_in(server, sub="leaver", email="leaver@fans.test")
    fan.open_position(admin.add_instrument()["id"], lots=20)
    fan.call("DELETE", "/api/me", json={})
    for same in ({"sub": "leaver"}, {"email": "leaver@fans.test"}):
        assert signed_in(server, **same).portfolio()["balance"] == pytest.approx(9_000, abs=1)


def test_only_wrong_sign_ins_are_limited_for_each_address(server, module_deployment):
    visitor, admin = server.visitor(), signed_in(server, name="Steward")
    module_deployment.run("admin", "grant", admin.id)

    def attempt(address, token):
        headers = {"X-Forwarded-For": address}
        return visitor.http.post("/api/auth/google", json={"idToken": token}, headers=headers)

    most = guesses.BURST_MINUTES
    with admin.settings(sign_ins_per_minute=1):
        assert {attempt("2001:db8::1", id_token()).status_code for _ in range(most + 1)} == {200}
        # Each from another address of one IPv6 subscriber.
        replies = [attempt(f"2001:db8::{number}", str(number)) for number in range(most + 1)]
        assert [reply.status_code for reply in replies] == [401] * most + [429]
        assert 1 <= int(replies[-1].headers["Retry-After"]) <= 60
        assert attempt("203.0.113.9", "").status_code == 401


async def test_keys_are_kept_and_unknown_ones_cause_no_flood_of_fetches(keys, monkeypatch):
    monkeypatch.setattr(id_tokens, "REFETCH_SECONDS", 3600)
    verifier = google.Google(CLIENT_ID, keys.url)
    for _ in range(3):
        await verifier.verify(id_token())
        with pytest.raises(Refusal, match="unknown key"):
            await verifier.verify(id_token("new"))
    assert keys.fetches == 1


async def test_rotated_keys_are_followed(keys, monkeypatch):
    monkeypatch.setattr(id_tokens, "REFETCH_SECONDS", 0)
    verifier = google.Google(CLIENT_ID, keys.url)
    await verifier.verify(id_token("old"))
    await verifier.verify(id_token("old"))
    assert keys.fetches == 1
    keys.published, keys.max_age = ["old", "new"], 0
    await verifier.verify(id_token("new"))
    keys.published = ["new"]
    with pytest.raises(Refusal, match="unknown key"):
        await verifier.verify(id_token("old"))


async def test_known_keys_outlast_an_outage_and_none_means_unavailable(keys, monkeypatch):
    monkeypatch.setattr(id_tokens, "REFETCH_SECONDS", 0)
    keys.max_age = 0
    verifier = google.Google(CLIENT_ID, keys.url)
    await verifier.verify(id_token())
    keys.status = 500
    assert (await verifier.verify(id_token(sub="7"))).subject == "google:7"
    with pytest.raises(Refusal) as caught:
        await google.Google(CLIENT_ID, keys.url).verify(id_token())
    assert caught.value.code == "unavailable"
