"""Start `ftl` by forking a process that has already imported it.

Importing takes over a second, and the tests start `ftl` hundreds of times. A fork is as real a
process as any, with its own environment, folder and process group. The tests of installs, hosts
and the Procfile still start it cold, as do the benchmarks and `make chaos`.
"""

import multiprocessing
import os
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

from ftl_actors import cli

FORKS = multiprocessing.get_context("forkserver")
_COMMANDS = {f"ftl_actors.cli.{place.partition('.')[0]}" for place in cli.COMMANDS.values()}
FORKS.set_forkserver_preload([__name__, *sorted(_COMMANDS), "tests.support.preloaded"])


def _become_ftl(program, arguments, env, folder, stdout, stderr):
    os.setpgid(0, 0)
    for descriptor, path in ((1, stdout), (2, stderr)):
        with Path(path).open("ab") as file:
            os.dup2(file.fileno(), descriptor)
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(env)
    sys.argv = ["ftl", *arguments]
    exec(program, {})


class WarmProcess:
    """`python -c PROGRAM ARGUMENTS`, with as much of `subprocess.Popen` as the tests use."""

    def __init__(self, program, arguments, env, folder, stdout, stderr):
        self.args = [*map(str, arguments)]
        self._fork = FORKS.Process(
            target=_become_ftl, args=(program, self.args, env, folder, stdout, stderr), daemon=True
        )
        self._fork.start()
        self.pid = self._fork.pid
        with suppress(ProcessLookupError):
            while os.getpgid(self.pid) != self.pid:
                time.sleep(0.001)

    def poll(self):
        return self._fork.exitcode

    returncode = property(poll)

    def wait(self, timeout=None):
        self._fork.join(timeout)
        if self.poll() is None:
            raise subprocess.TimeoutExpired(self.args, timeout)
        return self.returncode

    def send_signal(self, signal_number):
        if self.poll() is None:
            with suppress(ProcessLookupError):
                os.kill(self.pid, signal_number)

    def terminate(self):
        self.send_signal(signal.SIGTERM)

    def kill(self):
        self.send_signal(signal.SIGKILL)
