"""A server that the processes of one data folder share: first in starts it, last out stops it.

Three file locks hold that together, because the kernel drops a lock however its holder dies,
whereas pid files and sockets outlive `kill -9`.

    NAME.gate    held by the one process that is starting, joining or leaving
    NAME.users   shared by every process that uses the server
    NAME.alive   inherited by the server and its children, so it is free only once all are gone
"""

import fcntl
import os
import signal
import subprocess
import time
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from ftl_actors.refusals import UsageError

#: Long enough for Postgres to replay its log after a crash.
START_SECONDS = 120
STOP_SECONDS = 4
POLL_SECONDS = 0.01


class Daemon(ABC):
    name: str
    #: The signal for a clean stop, then the one to send if that takes too long.
    stop_signals: tuple[signal.Signals, signal.Signals]

    def __init__(self, folder: Path, address: Path) -> None:
        """`address` leads to `folder`, and is short and plain enough for a socket and a URL."""
        self.folder = folder
        self.address = address
        self._child: subprocess.Popen[bytes] | None = None

    @property
    @abstractmethod
    def url(self) -> str: ...

    @property
    @abstractmethod
    def pid_file(self) -> Path: ...

    @abstractmethod
    def prepare(self) -> Sequence[str | Path]:
        """Clear what a killed server left behind, and return the command that starts one."""

    @abstractmethod
    def answers(self) -> bool: ...

    @contextmanager
    def joined(self) -> Iterator[None]:
        users = self._open("users")
        try:
            with self._gate():
                fcntl.flock(users, fcntl.LOCK_SH)
                self._start()
            yield
        finally:
            with suppress(FileNotFoundError), users, self._gate():
                users.close()
                if not self._is_held("users"):
                    self._stop()

    def revive(self) -> bool:
        """Start the server again if it has died, and say whether it had."""
        with self._gate():
            if self._is_held("alive"):
                return False
            self._start()
            return True

    def pid(self) -> int | None:
        if not self._is_held("alive"):
            return None
        try:
            return int(self.pid_file.read_bytes().partition(b"\n")[0])
        except (FileNotFoundError, ValueError):
            return None

    def spawn(self, command: Sequence[str | Path]) -> subprocess.Popen[bytes]:
        with self._open("alive") as alive, self._open("log") as log:
            fcntl.flock(alive, fcntl.LOCK_EX)
            return subprocess.Popen(
                command,
                cwd=self.folder,
                env={"PATH": os.defpath, "LC_ALL": "C"},
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                pass_fds=[alive.fileno()],
                umask=0o077,
                # Ctrl-C reaches the whole process group, and the last flush still needs the stores.
                start_new_session=True,
            )

    def failure(self, cause: str | None = None) -> UsageError:
        log = self.folder / f"{self.name}.log"
        if cause is None:
            lines = log.read_text(errors="replace").strip().splitlines()[-5:] or ["it exited"]
            telling = [line for line in lines if "FATAL" in line or "error" in line]
            cause = f"{(telling or lines)[-1]} (see {log})"
        return UsageError(f"the embedded {self.name} did not start: {cause}")

    def _start(self) -> None:
        deadline = time.monotonic() + START_SECONDS
        started = False
        while not ((alive := self._is_held("alive")) and self.answers()):
            if not alive:
                self._reap()
                if started:
                    raise self.failure()
                self.pid_file.unlink(missing_ok=True)
                self._child = self.spawn(self.prepare())
                started = True
                # Fetching the program may have taken any time.
                deadline = time.monotonic() + START_SECONDS
            elif time.monotonic() > deadline:
                raise self.failure(f"no answer within {START_SECONDS} seconds")
            time.sleep(POLL_SECONDS)

    def _stop(self) -> None:
        for stop_signal in self.stop_signals:
            if pid := self.pid() or (self._child and self._child.pid):
                with suppress(ProcessLookupError):
                    if self._is_held("alive"):
                        os.kill(pid, stop_signal)
                        os.kill(pid, signal.SIGCONT)
            deadline = time.monotonic() + STOP_SECONDS
            while self._is_held("alive") and time.monotonic() < deadline:
                time.sleep(POLL_SECONDS)
        self._reap()

    def _reap(self) -> None:
        if self._child is not None:
            with suppress(subprocess.TimeoutExpired):
                self._child.wait(1)
            self._child = None

    @contextmanager
    def _gate(self) -> Iterator[None]:
        with self._open("gate") as gate:
            fcntl.flock(gate, fcntl.LOCK_EX)
            yield

    def _is_held(self, lock: str) -> bool:
        with self._open(lock) as file:
            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                return True
            return False

    def _open(self, suffix: str) -> IO[bytes]:
        return (self.folder / f"{self.name}.{suffix}").open("ab")
