"""Two processes of each role, each on its own wires, restarted as a host would restart them."""

import re
import signal
from contextlib import ExitStack, contextmanager

from tests.recovery.proxy import Trap, script_patterns
from tests.support.waiting import PATIENCE_SECONDS

ROLES = ("worker", "api", "ws")
CRASH = re.compile(r"^.*(actor crashed|given up on|Traceback \(most recent).*$", re.MULTILINE)


class Member:
    def __init__(self, deployment, role, wires):
        self.role = role
        self.wires = wires
        self.server = None
        self._deployment = deployment
        self._was_killed = True

    def kill(self):
        self._was_killed = True
        self.server.kill()

    @contextmanager
    def paused(self):
        self.server.send(signal.SIGSTOP)
        try:
            yield
        finally:
            self.server.send(signal.SIGCONT)

    def start_if_killed(self):
        if self._was_killed:
            urls = {"REDIS_URL": self.wires.redis_url, "DATABASE_URL": self.wires.database_url}
            self.server = self._deployment.start("--role", self.role, **urls)
            self._was_killed = False
        assert self.server.process.poll() is None, f"a {self.role} process exited by itself"


class Fleet:
    def __init__(self, deployment, stores):
        self._deployment = deployment
        self._members = [Member(deployment, role, stores.wires()) for role in ROLES * 2]

    def of(self, *roles):
        return [member for member in self._members if member.role in roles]

    def restart_killed(self):
        for member in self._members:
            member.start_if_killed()

    def wait_until_ready(self):
        for member in self._members:
            member.server.wait_until_ready()

    def holder(self):
        """The worker that has the lease, which is the one that reads the dirty sets."""
        found = []
        trap = Trap(script_patterns("dirty_take"), after=False, cuts=False, action=found.append)
        with self.trapped(trap, "worker"):
            pass
        return self.behind(found[0])

    def behind(self, proxy):
        return next(m for m in self._members if proxy in (m.wires.redis, m.wires.postgres))

    @contextmanager
    def trapped(self, trap, *roles, store="redis"):
        """Lay `trap` for these roles. The block ends only once it has sprung."""
        for member in self.of(*roles):
            getattr(member.wires, store).trap = trap
        yield
        assert trap.sprung.wait(PATIENCE_SECONDS), "the trap never sprang"

    @contextmanager
    def workers_cut_off(self):
        """The workers hear nothing from Redis, and what was on its way to them is lost."""
        with ExitStack() as stalls:
            for worker in self.of("worker"):
                stalls.enter_context(worker.wires.redis.stalled())
            yield
            for worker in self.of("worker"):
                worker.wires.redis.cut()

    def crashes(self):
        """A store that is away is to be waited out; it is no reason for an exception."""
        logs = (server.log for server in self._deployment.servers)
        return [f"a process logged: {hit[0][:300]}" for log in logs if (hit := CRASH.search(log))]
