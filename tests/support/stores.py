"""Looking at the stores from outside the game."""

import subprocess
from contextlib import suppress
from pathlib import Path

import psutil

from ftl_actors.store.embedded.postgres import postgres_programs
from tests.support.processes import clean_environment
from tests.support.waiting import PATIENCE_SECONDS, eventually

POSTGRES_TOOLS = postgres_programs()


def postgres_tool(name, *arguments, **env):
    env = {**clean_environment(), "PGCLIENTENCODING": "UTF8", **env}
    command = [POSTGRES_TOOLS / name, *arguments]
    done = subprocess.run(
        command, env=env, capture_output=True, encoding="utf-8", timeout=PATIENCE_SECONDS
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


def psql(database_url, sql, league="public"):
    """Run `sql` in a league's schema, and return its rows as lines."""
    return postgres_tool("psql", "-XqAtc", sql, database_url, PGOPTIONS=f"-csearch_path={league}")


def servers_in(data_dir):
    """The live store processes of the data folders under `data_dir`."""
    return [
        process
        for process in psutil.process_iter(["cwd"])
        if (cwd := Path(process.info["cwd"] or "/")).is_relative_to(data_dir.resolve())
        and "stores" in cwd.parts[-2:]
    ]


def is_alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def kill_all(processes):
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            process.kill()
    eventually(lambda: not any(map(is_alive, processes)))
