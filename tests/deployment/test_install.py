"""The package as it is installed, away from the checkout.

The new environment borrows this one's libraries, so these tests need no network.
"""

import ast
import os
import re
import shutil
import subprocess
import sys
import sysconfig
import tomllib
import venv
import zipfile
from importlib.metadata import packages_distributions
from pathlib import Path

import pytest

from tests.support.processes import FTL, Deployment
from tests.support.stores import servers_in
from tests.support.waiting import PATIENCE_SECONDS, eventually

ROOT = Path(__file__).parents[2]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
#: Runs a command as someone other than root, who owns what root owns.
AS_ORDINARY_USER = ("unshare", "--map-user=65534", "--map-group=65534")


def run(*command, **options):
    done = subprocess.run(
        command, capture_output=True, text=True, timeout=2 * PATIENCE_SECONDS, **options
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout.strip()


def built_wheel(folder):
    run(sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder, cwd=ROOT)
    return next(folder.glob("*.whl"))


def git_url(folder):
    if not (shutil.which("git") and (ROOT / ".git").exists()):
        pytest.skip("this is not a git checkout")
    return f"git+{ROOT.as_uri()}"


def path_without_node(folder):
    """Every other command of this PATH, since Node may share a folder with what the stores need."""
    folder.mkdir()
    commands = {}
    for place in filter(os.path.isdir, os.get_exec_path()):
        commands = {each.name: each for each in Path(place).absolute().iterdir()} | commands
    for name in commands.keys() - {"node", "nodejs", "npm", "npx"}:
        (folder / name).symlink_to(commands[name])
    return str(folder)


def canonical(requirement):
    return re.match(r"[\w.-]+", requirement)[0].lower().replace("_", "-")


@pytest.mark.parametrize("source", [built_wheel, git_url])
def test_an_install_serves_the_demo_outside_the_checkout(tmp_path, source):
    home = tmp_path / "my env"
    venv.create(home, symlinks=True)
    python = home / "bin" / "python"
    (site,) = home.glob("lib/*/site-packages")
    (site / "libraries.pth").write_text(sysconfig.get_path("purelib"))
    offline = ["--no-deps", "--no-index", "--no-build-isolation", "--ignore-installed"]
    run(python, "-m", "pip", "install", *offline, source(tmp_path), cwd=tmp_path)
    where = run(python, "-c", "import ftl_actors; print(ftl_actors.__file__)", cwd=tmp_path)
    assert Path(where).is_relative_to(site)

    path = path_without_node(tmp_path / "commands")
    assert shutil.which("node", path=path) is None
    with Deployment(tmp_path, ftl=[home / "bin" / "ftl"], FTL_ENV=None, PATH=path) as deployment:
        server = deployment.serve("--demo")
        fan = server.sign_in()
        script = re.search(r'id="bundle" src="(.*?)"', fan.http.get("/").text)[1]
        (built,) = (site / "ftl_actors" / "web" / "built").glob("page-*.js")
        assert script == f"/web/{built.name}"
        assert fan.http.get(script).content == built.read_bytes()
        eventually(lambda: any(m["state"] == "live" for m in fan.get("/api/matches")["matches"]))
        player = fan.get("/api/instruments")["instruments"][0]
        assert fan.open_position(player["id"])["status"] == "opened"
        assert server.stop() == 0
        assert "Traceback" not in server.log


def test_the_wheel_holds_every_file_of_the_package_and_the_migrations(tmp_path):
    wanted = {
        (inside / path.relative_to(folder)).as_posix()
        for folder, inside in [
            (ROOT / "ftl_actors", Path("ftl_actors")),
            (ROOT / "sql", Path("ftl_actors/sql")),
        ]
        for path in folder.rglob("[!.]*")
        if path.is_file() and path.suffix != ".pyc"
    }
    assert {".py", ".lua", ".sql", ".html", ".js", ".css"} <= {Path(each).suffix for each in wanted}
    with zipfile.ZipFile(built_wheel(tmp_path)) as wheel:
        assert wanted - set(wheel.namelist()) == set()


def test_every_library_that_the_package_imports_is_a_dependency():
    imported = set()
    for path in (ROOT / "ftl_actors").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                imported |= {alias.name.partition(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and not node.level:
                imported.add(node.module.partition(".")[0])
    declared = set(map(canonical, PROJECT["dependencies"]))
    providers = packages_distributions()
    libraries = imported - sys.stdlib_module_names - {"ftl_actors", "_typeshed"}
    assert "trio" in libraries
    assert [
        name for name in libraries if declared.isdisjoint(map(canonical, providers[name]))
    ] == []


def test_every_dependency_is_pinned():
    lines = (ROOT / "constraints.txt").read_text().splitlines()
    pinned = {canonical(line) for line in lines if "==" in line}
    wanted = [PROJECT["dependencies"], *PROJECT["optional-dependencies"].values()]
    assert {canonical(each) for group in wanted for each in group} - pinned == {PROJECT["name"]}


def test_embedded_stores_serve_an_ordinary_user_too(tmp_path):
    if os.geteuid() != 0:
        pytest.skip("not root, so every other test shows it")
    if not shutil.which("unshare") or subprocess.run([*AS_ORDINARY_USER, "true"]).returncode:
        pytest.skip("this machine allows no user namespace")
    with Deployment(tmp_path, ftl=[*AS_ORDINARY_USER, *FTL]) as deployment:
        server = deployment.serve()
        assert server.sign_in().portfolio()["balance"] == 10_000
        assert server.stop() == 0
    assert servers_in(tmp_path) == []
