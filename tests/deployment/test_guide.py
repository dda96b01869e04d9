"""docs/organising.md, followed with the shipped Caddyfile and unit, and the words of the page."""

import re
import shlex
import ssl
import subprocess
from contextlib import closing
from pathlib import Path

import httpx
import pytest

from tests.deployment.test_proxy import own_home, program
from tests.support.clients import Client
from tests.support.processes import Deployment, free_port, listening
from tests.support.production import printed_link, serve_production
from tests.support.waiting import eventually
from tests.web.conftest import browser, chromium_path, launching, visit  # noqa: F401
from tests.web.test_first_run import PASSWORD, join

launch = pytest.fixture(scope="module", name="launch")(launching)

ROOT = Path(__file__).parents[2]
GUIDE = (ROOT / "docs" / "organising.md").read_text(encoding="utf-8")
UNIT = dict(re.findall(r"^(\w+)=(.*)", (ROOT / "deploy" / "ftl.service").read_text(), re.MULTILINE))
#: Caddy is its own authority, listens on loopback alone, and changes nothing on the machine.
CONTAINED = "local_certs\nskip_install_trust\nadmin off\ndefault_bind 127.0.0.1\nhttp_port {}\n"


@pytest.mark.parametrize("name", ["organising.md", "competition.md"])
def test_every_label_in_bold_is_the_pages_own(name):
    sources = (path for path in ROOT.glob("ftl_actors/web/**/*.js") if path.parent.name != "built")
    page = "".join(path.read_text(encoding="utf-8") for path in sources)
    shown = set(re.findall(r'\b(?:t\(|tc\("[^"]*",)\s*"(?:[▲▼] )?([^"]*)"', page))
    text = " ".join((ROOT / "docs" / name).read_text(encoding="utf-8").split())
    labels = {each for bold in re.findall(r"\*\*(.+?)\*\*", text) for each in bold.split(" → ")}
    assert labels and labels - shown == set()


def test_the_guide_installs_what_the_unit_runs_and_has_it_start_with_the_machine():
    ftl = Path(shlex.split(UNIT["ExecStart"])[0])
    assert f"\n{ftl.with_name('pip')} install" in GUIDE
    assert f"useradd --system --home-dir {UNIT['WorkingDirectory']} {UNIT['User']}\n" in GUIDE
    assert "cp deploy/ftl.service /etc/systemd/system/\nsystemctl enable --now ftl\n" in GUIDE
    assert UNIT["WantedBy"] == "multi-user.target"


def write_as_the_guide_does(file, folder, name):
    """Run the guide's line that writes `file`, with `folder` in place of the machine's own."""
    (line,) = re.findall(rf"^.*>{re.escape(str(file))}$", GUIDE, re.MULTILINE)
    line = line.replace(str(file.parent), shlex.quote(str(folder))).replace("YOUR.NAME", name)
    subprocess.run(["sh", "-c", line], cwd=ROOT, check=True)
    return folder / file.name


def test_the_route_to_a_game_behind_https_and_on_to_outside_stores(deployment, tmp_path, visit):  # noqa: F811
    port, https_port, home = free_port(), free_port(), tmp_path / "home"
    name, service = f"localhost:{https_port}", Deployment(home, FTL_ENV=None, PORT=port)
    url = f"https://{name}"
    write_as_the_guide_does(Path(UNIT["WorkingDirectory"], ".env"), home, name)
    caddyfile = write_as_the_guide_does(Path("/etc/caddy/Caddyfile"), tmp_path, name)
    site = caddyfile.read_text().removeprefix("{\n").replace("8080", str(port))
    caddyfile.write_text("{\n" + CONTAINED.format(https_port + 1) + site)
    environment = dict([UNIT["Environment"].split("=")])
    authority = tmp_path / "caddy" / "pki" / "authorities" / "local" / "root.crt"

    def signed_in(path, **fields):
        client = Client(url)
        client.http = httpx.Client(base_url=url, verify=trust, trust_env=False, timeout=60)
        return closing(client.enter(path, password=PASSWORD, **fields))

    with listening([program("caddy"), "run"], https_port, tmp_path, **own_home(tmp_path)), service:
        _, command, *arguments = shlex.split(UNIT["ExecStart"])
        assert command == "serve"
        server = service.serve(*arguments, **environment)
        eventually(lambda: list(tmp_path.glob("caddy/certificates/**/localhost.crt")))
        trust = ssl.create_default_context(cafile=authority)

        organiser = visit(printed_link(server), ignore_https_errors=True)
        join(organiser, "maya", "Become the admin")
        organiser.field("Game name").fill("Harbour Cup")
        organiser.tap("Save and invite fans")
        address, code = organiser.field("Invite link").input_value().split("/?invite=")
        assert address == url
        (cookie,) = organiser.page.context.cookies()
        assert cookie["secure"] and cookie["httpOnly"]
        organiser.page.close()

        with (
            signed_in("/api/auth/password", username="maya") as admin,
            signed_in("/api/auth/register", username="anju", inviteCode=code) as fan,
        ):
            order = {"instrumentId": admin.add_instrument()["id"], "direction": "long"}
            opened = fan.socket(ssl=trust).order("open", **order, lotSize=1)["body"]
            assert opened["durable"]
        assert service.run("backup", tmp_path / "game.ftl").returncode == 0
        assert server.stop() == 0

        assert deployment.run("restore", "game.ftl").returncode == 0
        serve_production(deployment, PORT=port, **environment)
        with signed_in("/api/auth/password", username="anju") as fan:
            assert [each["positionId"] for each in fan.positions()] == [opened["positionId"]]
            assert fan.close_position(opened["positionId"])["durable"]
        deployment.assert_audit_is_clean()
