"""Valkey, saving nothing: the worker loads it from Postgres."""

import signal
import socket
from collections.abc import Sequence
from pathlib import Path

from ftl_actors.store.embedded.daemon import Daemon
from ftl_actors.store.embedded.programs import Program, locate

SOCKET = "valkey.sock"
PROGRAM = Program(
    "Valkey",
    commands=("valkey-server", "redis-server"),
    versions=range(7, 100),
    package="valkey-server >=8",
    advice="install Valkey, or Redis 7 or later (on Debian, `apt-get install redis-server`),"
    " or set REDIS_URL",
)


def valkey_program() -> Path:
    return locate(PROGRAM)


class EmbeddedValkey(Daemon):
    name = "valkey"
    stop_signals = (signal.SIGTERM, signal.SIGKILL)

    @property
    def url(self) -> str:
        return f"unix://{self.address / SOCKET}"

    @property
    def pid_file(self) -> Path:
        return self.folder / "valkey.pid"

    def prepare(self) -> Sequence[str | Path]:
        options = {
            "port": "0",
            "unixsocket": SOCKET,
            "unixsocketperm": "600",
            "pidfile": self.pid_file.name,
            "save": "",
            "appendonly": "no",
            "maxmemory-policy": "noeviction",
            # A busy process falls 20 MB behind a crowd's stops, and by default is cut off at 32.
            "client-output-buffer-limit": "pubsub 256mb 0 0",
        }
        flags = [word for name, value in options.items() for word in (f"--{name}", value)]
        return [valkey_program(), *flags]

    def answers(self) -> bool:
        with socket.socket(socket.AF_UNIX) as probe:
            probe.settimeout(1)
            try:
                probe.connect(str(self.address / SOCKET))
                probe.sendall(b"PING\r\n")
                return probe.recv(16) == b"+PONG\r\n"
            except OSError:
                return False
