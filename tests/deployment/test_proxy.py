"""The files of `deploy/`, run by their own programs."""

import json
import os
import ssl
import subprocess
import sys
import threading
from base64 import b64encode
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import httpx
import pytest
import trustme
from playwright.sync_api import expect

from ftl_actors.api.limits import MAX_UPLOAD_BYTES
from tests.support.processes import Deployment, free_port, listening, system_program
from tests.support.waiting import PATIENCE_SECONDS
from tests.web.conftest import browser, chromium_path, launching, visit  # noqa: F401
from tests.web.visitor import kick_off

launch = pytest.fixture(scope="module", name="launch")(launching)

DEPLOY = Path(__file__).parents[2] / "deploy"
AUTHORITY = trustme.CA()
NGINX_TEMP_PATHS = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")


def program(name):
    return system_program(name) or pytest.skip(f"install {name}")


def adapted(name, changes):
    """The committed file, with only its addresses and paths changed."""
    text = (DEPLOY / name).read_text()
    for old, new in changes.items():
        assert old in text
        text = text.replace(old, new)
    return text


def nginx(folder, port, upstream):
    certificates = "/etc/letsencrypt/live/game.example"
    changes = {
        "127.0.0.1:8080": upstream,
        "listen 80;": f"listen 127.0.0.1:{port + 1};",
        "listen 443": f"listen 127.0.0.1:{port}",
        "listen [::]": "# listen [::]",
        f"{certificates}/fullchain.pem": "server.pem",
        f"{certificates}/privkey.pem": "server.pem",
    }
    paths = "".join(f"{name}_temp_path .;" for name in NGINX_TEMP_PATHS)
    (folder / "nginx.conf").write_text(
        "daemon off; master_process off; pid nginx.pid; error_log stderr info; events {}"
        f"{'user root;' if os.geteuid() == 0 else ''}"
        f"http {{ access_log access.log; {paths}\n{adapted('nginx.conf', changes)} }}"
    )
    return [program("nginx"), "-e", "stderr", "-p", folder, "-c", "nginx.conf"]


def caddy(folder, port, upstream):
    site = f"https://localhost:{port} {{\nbind 127.0.0.1\ntls server.pem server.pem"
    options = "admin off\nauto_https off\nservers {\nprotocols h1 h2\n}\nlog {"
    changes = {"8080": upstream.partition(":")[2], "\tlog {": options}
    changes["{$GAME_NAME:game.example} {"] = site
    (folder / "Caddyfile").write_text(adapted("Caddyfile", changes))
    return [program("caddy"), "run"]


def own_home(folder):
    return dict.fromkeys(("HOME", "XDG_DATA_HOME", "XDG_CONFIG_HOME"), str(folder))


@pytest.fixture(params=[nginx, caddy])
def in_front_of(request, tmp_path):
    @contextmanager
    def in_front_of(url):
        certificate = AUTHORITY.issue_cert("localhost")
        certificate.private_key_and_cert_chain_pem.write_to_path(tmp_path / "server.pem")
        port = free_port()
        command = request.param(tmp_path, port, url.removeprefix("http://"))
        with listening(command, port, tmp_path, **own_home(tmp_path)):
            yield f"https://localhost:{port}"

    return in_front_of


@pytest.fixture(scope="module")
def game(tmp_path_factory):
    """A server in production, and one beside it in development that makes the test's people."""
    with Deployment(tmp_path_factory.mktemp("game")) as deployment:
        production = deployment.serve(FTL_ENV=None, FTL_TRUSTED_PROXIES="127.0.0.1")
        yield production, deployment.serve("--role", "api")


def test_a_fan_trades_through_https_to_the_one_port(game, in_front_of, visit):  # noqa: F811
    production, backstage = game
    admin = backstage.admin()
    _, striker, _ = kick_off(admin)
    login = backstage.sign_in().http.cookies["ftl_refresh"]
    sockets = []

    def arrive_signed_in(page):
        cookie = {"name": "ftl_refresh", "value": login, "domain": "localhost", "path": "/api/auth"}
        page.context.add_cookies([cookie])
        page.add_init_script("localStorage.setItem('ftl-signed-in', 'yes')")
        page.on("websocket", lambda socket: sockets.append(socket.url))

    with in_front_of(production.url) as url:
        fan = visit(url, before=arrive_signed_in, ignore_https_errors=True)
        expect(fan.connection).to_have_text("Live")
        fan.open_ticket(striker, size_in_lots=2)
        fan.confirm("Back him")
        admin.set_price(striker["id"], 110)
        expect(fan.card("Your trades")).to_contain_text("+100.00")

        fan.page.reload()
        expect(fan.card("Your trades")).to_contain_text("+100.00")
        expect(fan.connection).to_have_text("Live")
        assert [cookie["secure"] for cookie in fan.page.context.cookies()] == [True]
        own_socket = f"wss{url.removeprefix('https')}/ws/prices"
        assert {each.partition("?")[0] for each in sockets} == {own_socket}
        fan.page.close()


class EchoHeaders(BaseHTTPRequestHandler):
    def do_GET(self):
        self.send_response(200)
        self.end_headers()
        headers = {name.lower(): value for name, value in self.headers.items()}
        self.wfile.write(json.dumps(headers).encode())


def test_the_proxy_gives_the_true_address_whatever_the_client_claims(in_front_of):
    trust = ssl.create_default_context()
    AUTHORITY.configure_trust(trust)
    transport = httpx.HTTPTransport(verify=trust, local_address="127.0.0.2")
    claims = {"X-Forwarded-For": "203.0.113.9", "X-Forwarded-Proto": "http"}
    with (
        HTTPServer(("127.0.0.1", 0), EchoHeaders) as echo,
        in_front_of(f"http://127.0.0.1:{echo.server_port}") as url,
        httpx.Client(transport=transport, trust_env=False, timeout=PATIENCE_SECONDS) as client,
    ):
        threading.Thread(target=echo.handle_request, daemon=True).start()
        seen = client.get(url, headers=claims).json()
    assert seen["x-forwarded-for"] == "127.0.0.2"
    assert f"{seen['x-forwarded-proto']}://{seen['host']}" == url


def client_of(url):
    trust = ssl.create_default_context()
    AUTHORITY.configure_trust(trust)
    return httpx.Client(base_url=url, verify=trust, trust_env=False, timeout=PATIENCE_SECONDS)


def test_no_secret_is_logged_while_the_game_is_down(in_front_of, tmp_path):
    with in_front_of(f"http://127.0.0.1:{free_port()}") as url, client_of(url) as client:
        client.headers.update(
            {"referer": f"{url}/?invite=hunter2", "authorization": "Bearer hunter2"}
        )
        for path in ("/?reset=hunter2", "/ws/prices?rejoin=hunter2"):
            assert client.get(path).status_code == 502
        if is_nginx := (tmp_path / "nginx.conf").exists():
            plain = f"http://localhost:{client.base_url.port + 1}/?invite=hunter2"
            assert client.get(plain).status_code == 301
        # Each logs a request after its reply, and before the reply to the next.
        client.get("/")
    logs = "".join(path.read_text() for path in tmp_path.glob("*.log"))
    assert is_nginx or "/ws/prices?hidden" in logs
    assert "hunter2" not in logs


def test_the_largest_import_reaches_the_game(game, in_front_of):
    production, backstage = game
    players = b"name,team,role,notes\n" + b"".join(
        b"Player %d,Hill,GK,%b\n" % (number, b"x" * 4_000) for number in range(200)
    )
    body = json.dumps({"file": b64encode(players).decode(), "preview": True})
    with in_front_of(production.url) as url, client_of(url) as client:
        client.headers["authorization"] = f"Bearer {backstage.admin().token}"
        reply = client.post("/api/admin/imports/players", content=body.ljust(MAX_UPLOAD_BYTES))
    assert reply.status_code == 200, reply.text


def check(*command, **options):
    done = subprocess.run(
        command, capture_output=True, text=True, timeout=PATIENCE_SECONDS, **options
    )
    assert done.returncode == 0, done.stderr
    return done


def test_caddy_finds_its_file_valid_as_it_is(tmp_path):
    done = check(program("caddy"), "validate", cwd=DEPLOY, env=own_home(tmp_path))
    assert "Valid configuration" in done.stdout + done.stderr


def test_systemd_finds_nothing_to_say_of_the_unit(tmp_path):
    unit = tmp_path / "ftl.service"
    unit.write_text(adapted(unit.name, {"/opt/ftl/bin/ftl": sys.executable}))
    # It exits with 0 even for a key that it does not know.
    assert unit.name not in check(program("systemd-analyze"), "verify", unit).stderr
