"""Real `ftl` processes."""

import os
import random
import re
import shutil
import signal
import socket
import subprocess
import sys
import uuid
from collections import deque
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import coverage

from ftl_actors.store.embedded.folder import provide_stores
from tests.support.clients import Client
from tests.support.waiting import PATIENCE_SECONDS, eventually
from tests.support.warm_start import WarmProcess

FTL = (sys.executable, "-m", "ftl_actors")
_MAIN = "import ftl_actors.cli; ftl_actors.cli.main()"

#: Without these a test would wait for the game's own rules.
QUICK_GAME = {
    "FTL_ENV": "development",
    "FTL_MIN_HOLD_SECONDS": "0",
    "FTL_SELL_COOLDOWN_SECONDS": "0",
    "FTL_RATE_LIMIT_PER_MINUTE": "0",
}


def _own_ports():
    """Even ports that no other test worker has, below those that the system gives out by itself."""
    worker = int(os.environ.get("PYTEST_XDIST_WORKER", "gw0").removeprefix("gw"))
    first = 12_000 + 1_000 * (worker % 20)
    # Shuffled, so that two runs on one machine do not ask for the same ones together.
    return random.SystemRandom().sample(range(first, first + 1_000, 2), 500)


_PORTS = deque(_own_ports())


def free_port():
    """For a server that must be told its port. The next is free too, for the gateway."""
    for _ in range(len(_PORTS)):
        _PORTS.rotate()
        port = _PORTS[0]
        with (
            suppress(OSError),
            socket.create_server(("127.0.0.1", port)),
            socket.create_server(("127.0.0.1", port + 1)),
        ):
            return port
    raise RuntimeError("every port of this test worker is in use")


def clean_environment():
    """This process's environment, less anything that would point a test at a real game."""
    return {
        name: value
        for name, value in os.environ.items()
        if not name.startswith(("FTL_", "PG"))
        and name not in ("PORT", "REDIS_URL", "DATABASE_URL")
        and not name.lower().endswith("_proxy")
    }


def system_program(name):
    """Debian keeps servers in a folder that is not on an ordinary user's PATH."""
    return shutil.which(name) or shutil.which(name, path="/usr/sbin")


def ftl_after(program):
    """In place of `FTL`, to run `program` first. The game may have been imported by then."""
    return sys.executable, "-c", f"{program}\n{_MAIN}"


def launch(command, env, folder, stdout, stderr):
    """Start a process in a group of its own, with its output added to these files."""
    is_tested = "PYTEST_VERSION" in os.environ and not coverage.Coverage.current()
    with stdout.open("ab") as out, stderr.open("ab") as err:
        if is_tested and tuple(command[: len(FTL)]) == FTL:
            command = sys.executable, "-c", _MAIN, *command[len(FTL) :]
        if is_tested and len(command) > 2 and str(command[2]).endswith(_MAIN):
            return WarmProcess(command[2], command[3:], env, folder, stdout, stderr)
        streams = {"stdin": subprocess.DEVNULL, "stdout": out, "stderr": err}
        return subprocess.Popen(command, env=env, cwd=folder, process_group=0, **streams)


@contextmanager
def listening(command, port, folder, **env):
    """Run a server other than ours for the block, which begins once it accepts on `port`."""
    server = Server(command, {**clean_environment(), **env}, folder)

    def accepts():
        if server.process.poll() is not None:
            raise ChildProcessError(server.log)
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", port)) == 0

    try:
        eventually(accepts)
        yield server
    finally:
        server.kill()


class Server:
    """One `ftl serve`, with the processes of `--workers` in its process group."""

    def __init__(self, command, env, folder):
        self.command = command
        self.url = self.gateway_url = None
        self._clients = []
        self._log_file = folder / f"serve-{uuid.uuid4().hex[:8]}.log"
        self.process = launch(command, env, folder, self._log_file, self._log_file)

    @property
    def log(self):
        return self._log_file.read_text(errors="replace")

    def wait_until_ready(self):
        def ready_line():
            has_exited = self.process.poll() is not None
            if found := re.search(r"^Ready.*\n", self.log, re.MULTILINE):
                return found[0]
            if has_exited:
                raise RuntimeError(f"ftl serve exited with {self.process.returncode}:\n{self.log}")
            return None

        line = eventually(ready_line)
        urls = {url.partition(":")[0]: url for url in re.findall(r"\w+://[^\s,]+", line)}
        self.url, self.gateway_url = urls.get("http"), urls.get("ws")
        return self

    def wait_until_trading(self):
        """For a server whose worker is another process."""
        http = self.visitor().http
        eventually(lambda: http.get("/readyz").status_code == 200)
        return self

    def visitor(self):
        """A client that has not signed in."""
        self._clients.append(Client(self.url))
        return self._clients[-1]

    def sign_in(self, name=None, **fields):
        return self.visitor().sign_in(name or f"Fan {uuid.uuid4().hex[:8]}", **fields)

    def program(self, owner, scope):
        """A client with a new API key of `owner`'s, which is its `key`."""
        client = self.visitor()
        client.key = owner.post("/api/keys", name=f"To {scope}", scope=scope)
        client.user, client.token = owner.user, client.key["key"]
        client.http.headers["Authorization"] = f"Bearer {client.token}"
        return client

    def admin(self):
        return self.sign_in("Referee", role="admin")

    def send(self, signal_number):
        """Signal the whole process group, as a terminal does."""
        if self.process.poll() is None:
            os.killpg(self.process.pid, signal_number)

    def stop(self):
        """SIGTERM, and the exit status."""
        self.process.terminate()
        return self.process.wait(PATIENCE_SECONDS)

    def kill(self):
        self.send(signal.SIGKILL)
        self.process.wait(PATIENCE_SECONDS)

    def close(self):
        for client in self._clients:
            client.close()
        if coverage.Coverage.current():
            # A process that is killed does not save what it has measured.
            with suppress(subprocess.TimeoutExpired):
                self.stop()
        self.kill()


class Deployment:
    """One league's `ftl` processes. Leaving the `with` block ends them all.

    Keyword arguments are environment variables, here and in `serve` and `run`; None unsets one.
    Without REDIS_URL and DATABASE_URL the processes start embedded stores of their own.
    """

    def __init__(self, folder, *, ftl=FTL, **env):
        self.folder = Path(folder)
        self.folder.mkdir(parents=True, exist_ok=True)
        self.ftl = ftl
        self.servers = []
        self.env = {
            **QUICK_GAME,
            "PORT": "0",
            "FTL_LEAGUE": f"test_{uuid.uuid4().hex[:12]}",
            "FTL_DATA_DIR": str(self.folder / "data"),
            **env,
        }

    def environment(self, **env):
        merged = {**clean_environment(), **self.env, **env}
        return {name: str(value) for name, value in merged.items() if value is not None}

    def start(self, *arguments, **env):
        """Start `ftl serve ARGUMENTS` without waiting for it."""
        command = [*self.ftl, "serve", *map(str, arguments)]
        self.servers.append(Server(command, self.environment(**env), self.folder))
        return self.servers[-1]

    def serve(self, *arguments, **env):
        return self.start(*arguments, **env).wait_until_ready()

    def run(self, *arguments, timeout=3 * PATIENCE_SECONDS, **env):
        """Run `ftl ARGUMENTS` to its end."""
        command = [*self.ftl, *map(str, arguments)]
        with TemporaryDirectory() as scratch:
            outputs = Path(scratch, "stdout"), Path(scratch, "stderr")
            process = launch(command, self.environment(**env), self.folder, *outputs)
            try:
                status = process.wait(timeout)
            finally:
                process.kill()
            return subprocess.CompletedProcess(command, status, *map(Path.read_text, outputs))

    def assert_audit_is_clean(self):
        audit = self.run("audit")
        assert audit.returncode == 0, audit.stdout + audit.stderr

    def __enter__(self):
        running.append(self)
        return self

    def __exit__(self, *_):
        running.remove(self)
        for server in self.servers:
            server.close()
        data_dir = Path(self.env["FTL_DATA_DIR"])
        if any(data_dir.glob("stores/**/*.pid")):
            # The last one out stops the embedded stores that a killed server left running.
            with suppress(Exception), provide_stores(data_dir):
                pass


#: The deployments whose logs are shown if a test fails now.
running = []
