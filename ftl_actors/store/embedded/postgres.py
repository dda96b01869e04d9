"""Postgres. It asks for no password, as only the owner of the folder can reach its socket."""

import os
import shutil
import signal
import socket
import sys
from collections.abc import Sequence
from pathlib import Path

from ftl_actors.store.embedded.daemon import Daemon
from ftl_actors.store.embedded.programs import Program, locate

PORT = 5432
SOCKET = f".s.PGSQL.{PORT}"
USER = "ftl"
#: The major version that is fetched. A cluster opens only in the one that made it.
VERSION = 16
OLDEST_VERSION = 15


def postgres_programs(version: int | None = None) -> Path:
    """The folder of `postgres` and its tools, for a cluster of `version` or else a new one."""
    if version is None:
        title, versions = "Postgres", range(OLDEST_VERSION, 100)
        needed = f"{OLDEST_VERSION} or later (on Debian, `apt-get install postgresql`)"
    else:
        title, versions = f"Postgres {version}", range(version, version + 1)
        needed = f"{version} (`postgresql-{version}` from apt), which made the data folder"
    package = f"postgresql {VERSION}.*" if VERSION in versions else None
    advice = f"install Postgres {needed}, or set DATABASE_URL"
    return locate(Program(title, ("postgres",), versions, package, advice)).resolve().parent


def _buffer_megabytes() -> int:
    """Postgres's usual 128 on a small machine. Paying out 50,000 fans touches about 500."""
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") >> 20
    return min(max(memory // 16, 128), 512)


class EmbeddedPostgres(Daemon):
    name = "postgres"
    stop_signals = (signal.SIGINT, signal.SIGQUIT)

    def __init__(self, folder: Path, address: Path, *, fsync: bool = True) -> None:
        super().__init__(folder, address)
        self._cluster = folder / "postgres"
        self._fsync = fsync

    @property
    def url(self) -> str:
        return f"postgresql:///postgres?host={self.address}&port={PORT}&user={USER}"

    @property
    def pid_file(self) -> Path:
        return self._cluster / "postmaster.pid"

    @property
    def binaries(self) -> Path:
        if not self._cluster.exists():
            return postgres_programs()
        version_file = self._cluster / "PG_VERSION"
        try:
            return postgres_programs(int(version_file.read_bytes()))
        except (FileNotFoundError, ValueError):
            raise self.failure(f"{version_file} is missing or damaged") from None

    def prepare(self) -> Sequence[str | Path]:
        if not self._cluster.exists():
            self._create_cluster()
        (self.folder / f"{SOCKET}.lock").unlink(missing_ok=True)
        options = {
            "listen_addresses": "",
            "port": PORT,
            # Relative to the cluster, since a socket's path may be only about 100 bytes long.
            "unix_socket_directories": "..",
            "unix_socket_permissions": "0600",
            "max_connections": 300,
            "shared_buffers": f"{_buffer_megabytes()}MB",
            "max_wal_size": "512MB",
            "log_checkpoints": "off",
            "fsync": "on" if self._fsync else "off",
        }
        flags = [f"--{name}={value}" for name, value in options.items()]
        return self._command("postgres", "-D", self._cluster.name, *flags)

    def answers(self) -> bool:
        with socket.socket(socket.AF_UNIX) as probe:
            probe.settimeout(1)
            try:
                probe.connect(str(self.address / SOCKET))
                return self.pid_file.read_bytes().split()[-1:] == [b"ready"]
            except OSError:
                return False

    def _create_cluster(self) -> None:
        """Made under another name, so that a run killed halfway leaves no broken cluster."""
        draft = self.folder / "postgres.new"
        shutil.rmtree(draft, ignore_errors=True)
        flags = [f"--username={USER}", "--auth=trust", "--encoding=UTF8", "--locale=C"]
        if not self._fsync:
            flags.append("--no-sync")
        if self.spawn(self._command("initdb", "-D", draft.name, *flags)).wait() != 0:
            raise self.failure()
        draft.rename(self._cluster)

    def _command(self, program: str, *arguments: str) -> list[str | Path]:
        command: list[str | Path] = [self.binaries / program, *arguments]
        if os.geteuid() == 0:
            return [sys.executable, "-I", "-S", Path(__file__).with_name("nobody.py"), *command]
        return command
