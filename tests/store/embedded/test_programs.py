"""Fetching the stores' programs, and doing without conda-forge."""

import os
import shutil
import signal
import socket
import subprocess
import sys
from pathlib import Path

import pytest

from ftl_actors.refusals import UsageError
from ftl_actors.store.embedded import programs
from ftl_actors.store.embedded.postgres import postgres_programs
from ftl_actors.store.embedded.valkey import valkey_program
from tests.recovery.stores import PLAIN_REDIS
from tests.support.waiting import PATIENCE_SECONDS

ROOT = Path(__file__).parents[3]
FIND_VALKEY = "from ftl_actors.store.embedded import valkey; print(valkey.valkey_program())"


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "Zoë's cache"))
    return programs.cache_folder()


@pytest.fixture
def offline(cache, monkeypatch):
    """All of the network is behind a proxy that refuses every connection."""
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
            monkeypatch.delenv(name)
        monkeypatch.setenv("HTTPS_PROXY", f"http://127.0.0.1:{deaf.getsockname()[1]}")
        yield {"HTTPS_PROXY": os.environ["HTTPS_PROXY"]}


@pytest.fixture
def bin_folder(tmp_path, monkeypatch):
    """The only place where the machine has programs."""
    folder = tmp_path / "bin"
    folder.mkdir()
    monkeypatch.setenv("PATH", str(folder))
    monkeypatch.setattr(programs, "SYSTEM_FOLDERS", ())
    return folder


def script(path, body):
    path.write_text(f"#!/bin/sh\n{body}\n")
    path.chmod(0o755)
    return path


def test_a_fetch_that_was_killed_is_finished_once_by_processes_that_start_together(cache):
    def start(then=""):
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        command = [sys.executable, "-c", FIND_VALKEY + then]
        return subprocess.Popen(command, process_group=0, **pipes)

    with start(then="; import time; time.sleep(60)") as first:
        for line in first.stderr:
            if "error sending request" in line:
                pytest.skip("conda-forge cannot be reached")
            if line.startswith("  1 of "):
                os.killpg(first.pid, signal.SIGKILL)
    assert first.returncode == -signal.SIGKILL

    results = [each.communicate(timeout=4 * PATIENCE_SECONDS) for each in [start(), start()]]
    fetched = cache / "valkey-server" / "bin" / "valkey-server"
    assert [found for found, _ in results] == [f"{fetched}\n"] * 2
    assert sum("Fetching Valkey" in said for _, said in results) <= 1
    assert {path.name for path in cache.iterdir()} == {"index", "lock", "valkey-server"}
    assert start().communicate(timeout=PATIENCE_SECONDS) == (f"{fetched}\n", "")


def test_with_no_network_and_no_program_that_fits_it_says_what_to_install(offline, bin_folder):
    script(bin_folder / "redis-server", "echo Redis server v=6.2.7 sha=00000000:0")
    script(bin_folder / "postgres", "echo 'postgres (PostgreSQL) 15.4'")
    with pytest.raises(UsageError, match=r"cannot fetch Valkey.*install redis-server.*REDIS_URL"):
        valkey_program()
    with pytest.raises(UsageError, match=r"cannot fetch Postgres 16.*postgresql-16.*DATABASE_URL"):
        postgres_programs(16)
    assert postgres_programs(15) == postgres_programs() == bin_folder


def test_a_cache_that_cannot_be_made_is_named(cache, bin_folder):
    cache.parent.touch()
    with pytest.raises(UsageError, match=r"Zoë's cache.*XDG_CACHE_HOME"):
        valkey_program()


def test_with_no_network_debians_programs_run_the_game(offline, embedded_deployment, tmp_path):
    if not (PLAIN_REDIS and any(Path("/usr/lib/postgresql").glob("*/bin/postgres"))):
        pytest.skip("install Debian's redis-tools and postgresql")
    (tmp_path / "redis-server").symlink_to(PLAIN_REDIS)
    embedded_deployment.env.update(offline, PATH=str(tmp_path))
    server = embedded_deployment.serve()
    assert "Using /usr/lib/postgresql/" in server.log
    assert f"Using {tmp_path}/redis-server" in server.log
    assert server.sign_in().open_position(server.admin().add_instrument()["id"])["durable"]
    assert server.stop() == 0

    audit = embedded_deployment.run("audit")
    assert (audit.returncode, audit.stderr) == (0, "")


def test_nothing_is_fetched_when_both_urls_are_set(deployment, cache):
    assert deployment.run("migrate").returncode == 0
    assert not cache.exists()


def test_make_tries_debians_packages_before_it_gives_up(offline, tmp_path):
    """`apt-get` is a stand-in here, as a test may not change the machine."""
    folder = tmp_path / "bin"
    folder.mkdir()
    for name in ("id", "env", "chmod"):
        (folder / name).symlink_to(shutil.which(name))
    script(folder / "sudo", 'exec "$@"')
    script(folder / "postgres", "echo 'postgres (PostgreSQL) 15.4'")
    redis = script(folder / "redis-server", "echo Redis server v=7.0.15")
    redis.chmod(0o644)
    script(folder / "apt-get", f'case "$*" in install*redis-server) chmod +x {redis};; esac')
    command = [shutil.which("make"), "--old-file=.venv/has-tools", "stores"]
    done = subprocess.run(
        [*command, f"BIN={Path(sys.executable).parent}"],
        cwd=ROOT,
        env={**os.environ, "PATH": str(folder), "MAKEFLAGS": ""},
        capture_output=True,
        text=True,
        timeout=3 * PATIENCE_SECONDS,
    )
    assert done.returncode == 0, done.stderr
    assert "cannot fetch Valkey" in done.stderr
    assert "Trying Debian's packages" in done.stdout
