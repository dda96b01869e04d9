"""The servers under measurement: real `ftl` processes on stores of their own, and their peers."""

import socket
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

import psutil

from benchmarks.harness import Failed
from ftl_actors.store.embedded.folder import StoreUrls, provide_stores
from tests.support.processes import FTL, Deployment, Server, clean_environment, free_port
from tests.support.waiting import eventually

SIGN_UP_BATCH = 1_000
#: The command that new leagues run: the checkout's, but in the turns of `--against`.
ftl = ContextVar[Sequence[str]]("ftl", default=FTL)


@contextmanager
def fresh_stores() -> Iterator[StoreUrls]:
    """Valkey and Postgres as `ftl serve` embeds them, with every commit synced to disk."""
    with tempfile.TemporaryDirectory() as folder, provide_stores(Path(folder)) as urls:
        yield urls


@contextmanager
def fresh_league(stores: StoreUrls) -> Iterator[Deployment]:
    """A league with nothing started yet, and with no minimum hold or rate limit."""
    urls = {"REDIS_URL": stores.redis, "DATABASE_URL": stores.database}
    with (
        tempfile.TemporaryDirectory() as folder,
        Deployment(folder, ftl=ftl.get(), **urls) as deployment,
    ):
        yield deployment


def sign_up(server: Server, count: int) -> list[str]:
    """The access tokens of so many new users."""
    visitor, tokens = server.visitor(), list[str]()
    while missing := min(count - len(tokens), SIGN_UP_BATCH):
        users = visitor.post("/api/auth/dev/batch", count=missing)["users"]
        tokens += [user["accessToken"] for user in users]
    return tokens


def port_of(server: Server) -> int:
    return int(server.url.rpartition(":")[2])


def check_audit(league: Deployment) -> None:
    audit = league.run("audit", timeout=600)
    if audit.returncode:
        raise Failed(f"ftl audit: {audit.stdout}{audit.stderr}")


@contextmanager
def peer(name: str, env: dict[str, str] | None = None) -> Iterator[tuple[psutil.Process, int]]:
    """Run `benchmarks/peers/<name>.py`, and give its process and port once it listens."""
    port = free_port()
    command = [sys.executable, "-m", f"benchmarks.peers.{name}", str(port)]
    with subprocess.Popen(command, env=env or clean_environment()) as process:

        def is_listening() -> bool:
            if process.poll() is not None:
                raise Failed(f"the {name} peer exited; is the `bench` extra installed?")
            with socket.socket() as probe:
                return probe.connect_ex(("127.0.0.1", port)) == 0

        try:
            eventually(is_listening)
            yield psutil.Process(process.pid), port
        finally:
            process.kill()


def cpu_seconds(process: psutil.Process) -> float:
    times = process.cpu_times()
    return times.user + times.system
