"""What Heroku, Dokku, Fly and Google's button each need of us."""

import json
import re
import socket
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.specifiers import SpecifierSet

from ftl_actors.api.proxies import Proxies
from ftl_actors.process.settings import Settings, parse_settings, variable
from tests.support.processes import Server, free_port
from tests.support.waiting import PATIENCE_SECONDS

ROOT = Path(__file__).parents[2]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
APP = json.loads((ROOT / "app.json").read_text())
PROCFILE = dict(line.split(": ", 1) for line in (ROOT / "Procfile").read_text().splitlines())


def test_the_buildpack_is_given_a_python_that_fits_and_installs_the_package():
    version = (ROOT / ".python-version").read_text().strip()
    assert re.fullmatch(r"3\.\d+", version)
    assert version in SpecifierSet(PROJECT["requires-python"])
    offline = ["--dry-run", "--no-index", "--no-deps", "--no-build-isolation"]
    command = [sys.executable, "-m", "pip", "install", *offline, "-r", "requirements.txt"]
    done = subprocess.run(
        command, cwd=ROOT, capture_output=True, text=True, timeout=2 * PATIENCE_SECONDS
    )
    assert "Would install ftl-actors" in done.stdout, done.stderr


def test_no_pre_release_of_httpx_1_is_taken():
    (httpx,) = (each for each in map(Requirement, PROJECT["dependencies"]) if each.name == "httpx")
    assert not httpx.specifier.contains("1.0.dev3", prereleases=True)


def test_the_procfile_runs_as_dokku_runs_it_with_variables_expanded_but_no_shell(deployment):
    servers = {}
    for name in ("worker", "web", "ws"):
        env = deployment.environment(PORT=free_port(), FTL_HOST="127.0.0.1")
        env["PATH"] = f"{Path(sys.executable).parent}:{env['PATH']}"
        words = subprocess.check_output(["bash", "-c", f"echo {PROCFILE[name]}"], env=env).split()
        servers[name] = Server(words, env, deployment.folder), env["PORT"]
        deployment.servers.append(servers[name][0])
    (worker, _), (web, web_port), (ws, ws_port) = servers.values()
    for server in (worker, web, ws):
        server.wait_until_ready()
    assert web.url.endswith(f":{web_port}")
    fan = web.wait_until_trading().sign_in()
    for url in (None, f"ws://127.0.0.1:{ws_port}"):
        assert fan.socket(url).expect("portfolio")["balance"] == 10_000
    assert [server.stop() for server in (web, ws, worker)] == [0, 0, 0]


def test_app_json_names_real_settings_and_fits_a_small_heroku_plan():
    assert APP["env"].keys() <= set(map(variable, Settings.__annotations__))
    assert APP["formation"].keys() <= PROCFILE.keys()
    settings = parse_settings({name: each.get("value") for name, each in APP["env"].items()})
    # One more for a command that is run meanwhile.
    processes = sum(each["quantity"] for each in APP["formation"].values()) + 1
    assert processes * (settings.postgres_pool_size + 1) <= 20
    assert settings.keep_alive_seconds > 90


@pytest.mark.parametrize("app_address", ["198.51.100.7", "2001:db8::7"])
def test_on_fly_the_apps_own_address_is_passed_over_once_it_is_listed(app_address):
    settings = parse_settings({"FTL_TRUSTED_PROXIES": "172.16.0.0/12,198.51.100.7,2001:db8::7"})
    forwarded_for = f"192.0.2.66, 203.0.113.9, {app_address}"
    assert Proxies(settings.trusted_proxies).client("172.16.3.2", forwarded_for) == "203.0.113.9"


@pytest.fixture(scope="module")
def server(module_deployment):
    return module_deployment.serve(FTL_KEEP_ALIVE_SECONDS=1, FTL_GOOGLE_CLIENT_ID="1234.test")


def test_an_idle_connection_is_closed_when_the_setting_says(server):
    port = int(server.url.rpartition(":")[2])
    with socket.create_connection(("127.0.0.1", port), PATIENCE_SECONDS) as idle:
        assert idle.recv(1) == b""


def test_with_google_each_page_has_a_new_nonce_that_is_good_for_styles_alone(server):
    def nonce():
        reply = server.visitor().http.get("/")
        (nonce,) = re.findall(r'<script nonce="([\w-]{22})"', reply.text)
        policy = reply.headers["Content-Security-Policy"].split("; ")
        assert [each.split()[0] for each in policy if f"'nonce-{nonce}'" in each] == ["style-src"]
        assert reply.headers["Cache-Control"] == "no-store"
        return nonce

    assert nonce() != nonce()
