"""The embedded stores, started and shared by real processes."""

import json
import os
import re
import select
import signal
import stat
import subprocess
import sys
from contextlib import ExitStack

import psutil
import pytest
import redis

from ftl_actors.refusals import UsageError
from ftl_actors.store.embedded.folder import provide_stores
from tests.support.stores import kill_all, postgres_tool, psql, servers_in
from tests.support.waiting import PATIENCE_SECONDS, eventually

HOLD_STORES = """
import json, pathlib, sys
from ftl_actors.store.embedded.folder import provide_stores
with provide_stores(pathlib.Path(sys.argv[1]), fsync=False) as urls:
    print(json.dumps([urls.redis, urls.database]), flush=True)
    sys.stdin.read()
"""


@pytest.fixture
def hold(tmp_path):
    """Start a process that uses the folder's stores until its standard input closes."""
    with ExitStack() as stack:

        def start():
            command = [sys.executable, "-c", HOLD_STORES, tmp_path]
            pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
            holder = stack.enter_context(subprocess.Popen(command, **pipes))
            stack.callback(holder.kill)
            return holder

        yield start
    kill_all(servers_in(tmp_path))


def urls_of(holder):
    assert select.select([holder.stdout], [], [], PATIENCE_SECONDS)[0], "the stores did not start"
    return json.loads(holder.stdout.readline())


def leave(holder):
    holder.stdin.close()
    assert holder.wait(PATIENCE_SECONDS) == 0


def valkey(url, *command):
    with redis.from_url(url) as client:
        return client.execute_command(*command)


def test_stores_are_private_durable_and_gone_after_the_block(tmp_path):
    closed = tmp_path / "closed"
    closed.mkdir(mode=0o700)
    with provide_stores(closed / "data") as urls:
        assert valkey(urls.redis, "INFO")["maxmemory_policy"] == "noeviction"
        assert psql(urls.database, "SHOW fsync") == "on"
        folder = closed / "data" / "stores"
        for path in (closed, folder, folder / "valkey.sock", folder / ".s.PGSQL.5432"):
            assert stat.S_IMODE(path.stat().st_mode) & 0o077 == 0, path
        for daemon in urls.embedded:
            assert psutil.Process(daemon.pid()).net_connections("inet") == []
        assert servers_in(closed)
    assert servers_in(closed) == []


def test_postgres_keeps_its_rows_and_valkey_nothing_in_a_long_folder_with_spaces(tmp_path):
    folder = tmp_path / ('Zoë\'s games, 100% "live" & $more ' * 5)
    with provide_stores(folder, fsync=False) as urls:
        psql(urls.database, "CREATE TABLE kept AS SELECT 'Modrić' AS name")
        valkey(urls.redis, "SET", "lost", "1")
    with provide_stores(folder, fsync=False) as urls:
        assert psql(urls.database, "SELECT name FROM kept") == "Modrić"
        assert valkey(urls.redis, "DBSIZE") == 0


def test_processes_that_start_at_once_share_the_stores_until_the_last_leaves(hold, tmp_path):
    holders = [hold() for _ in range(3)]
    urls = [urls_of(holder) for holder in holders]
    assert [valkey(url, "INCR", "visits") for url, _ in urls] == [1, 2, 3]
    leave(holders[0])
    leave(holders[1])
    assert valkey(urls[2][0], "GET", "visits") == b"3"
    assert psql(urls[2][1], "SELECT 1") == "1"
    leave(holders[2])
    assert servers_in(tmp_path) == []


@pytest.mark.parametrize("also_killed", ["nothing", "the servers", "the servers and children"])
def test_the_next_run_recovers_from_kill_9(hold, tmp_path, also_killed):
    holder = hold()
    psql(urls_of(holder)[1], "CREATE TABLE kept AS SELECT 7 AS number")
    holder.kill()
    holder.wait(PATIENCE_SECONDS)
    pid_files = list(tmp_path.glob("stores/**/*.pid"))
    victims = {
        "nothing": [],
        "the servers": [psutil.Process(int(path.read_text().split()[0])) for path in pid_files],
        "the servers and children": servers_in(tmp_path),
    }[also_killed]
    kill_all(victims)

    with provide_stores(tmp_path, fsync=False) as urls:
        assert psql(urls.database, "SELECT number FROM kept") == "7"
        assert valkey(urls.redis, "PING")
    assert servers_in(tmp_path) == []


def test_a_stale_pid_file_naming_a_live_process_neither_blocks_nor_harms_it(tmp_path):
    with provide_stores(tmp_path, fsync=False) as urls:
        pid_files = {daemon.pid_file: daemon.pid_file.read_text() for daemon in urls.embedded}
    with subprocess.Popen(["cat"], stdin=subprocess.PIPE) as bystander:
        for path, text in pid_files.items():
            path.write_text("\n".join([str(bystander.pid), *text.splitlines()[1:], ""]))
        with provide_stores(tmp_path, fsync=False) as urls:
            assert psql(urls.database, "SELECT 1") == "1"
        assert bystander.poll() is None


def test_a_server_that_died_is_revived(tmp_path):
    with provide_stores(tmp_path, database_url="postgresql://mine") as urls:
        (daemon,) = urls.embedded
        assert not daemon.revive()
        os.kill(daemon.pid(), signal.SIGKILL)
        eventually(daemon.revive)
        assert valkey(urls.redis, "PING")


def test_only_the_missing_store_is_embedded(tmp_path):
    with provide_stores(tmp_path, redis_url="redis://mine", fsync=False) as urls:
        assert urls.redis == "redis://mine"
        assert [daemon.name for daemon in urls.embedded] == ["postgres"]
    with provide_stores(tmp_path / "unused", "redis://mine", "postgresql://mine") as urls:
        assert not (tmp_path / "unused").exists()


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        (None, r"postgres did not start.*postgres\.log"),
        ("11\n", "Postgres 11 is not on this machine; install Postgres 11"),
        ("", "PG_VERSION is missing or damaged"),
    ],
)
def test_a_cluster_that_cannot_be_opened_is_named_and_left_alone(tmp_path, text, complaint):
    if text is None:
        text = re.search(r"\d+", postgres_tool("postgres", "--version"))[0]
    version = tmp_path / "stores" / "postgres" / "PG_VERSION"
    version.parent.mkdir(parents=True)
    version.write_text(text)
    with pytest.raises(UsageError, match=complaint):
        provide_stores(tmp_path).__enter__()
    assert version.read_text() == text


def test_a_data_folder_that_is_a_file_is_named(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(UsageError, match="FTL_DATA_DIR"):
        provide_stores(tmp_path / "file").__enter__()
