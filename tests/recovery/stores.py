"""Stores that are a test's own to empty, roll back and kill."""

import os
import shutil
import signal
import subprocess
import tempfile
import uuid
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import redis
from redis.backoff import NoBackoff
from redis.retry import Retry

from ftl_actors.store.embedded import postgres
from ftl_actors.store.embedded.valkey import valkey_program
from tests.recovery.proxy import Proxy
from tests.support.waiting import PATIENCE_SECONDS, eventually

VALKEY = valkey_program()
# Debian's redis-tools has the server under the second name, without installing a service.
PLAIN_REDIS = shutil.which("redis-server") or shutil.which("redis-check-rdb")


class RedisServer:
    """On a Unix socket in `folder`, which also holds the one snapshot that it can go back to."""

    def __init__(self, folder, binary=VALKEY, **options):
        folder.mkdir()
        self.path = folder / "redis.sock"
        self.client = redis.Redis(
            unix_socket_path=str(self.path),
            protocol=2,
            socket_timeout=PATIENCE_SECONDS,
            retry=Retry(NoBackoff(), 0),
            decode_responses=True,
        )
        self._binary = binary
        self._options = {"port": 0, "unixsocket": self.path, "save": "", "dir": folder, **options}
        self._snapshot = folder / "dump.rdb"
        self.start()

    def start(self):
        flags = [
            word
            for name, value in self._options.items()
            for word in (f"--{name.replace('_', '-')}", str(value))
        ]
        with self.path.with_name("log").open("ab") as log:
            self.process = subprocess.Popen(
                ["redis-server", *flags], executable=self._binary, stdout=log, stderr=log
            )
        eventually(self._answers)

    def kill(self):
        self.client.connection_pool.disconnect()
        self.process.kill()
        self.process.wait(PATIENCE_SECONDS)

    def restart_empty(self):
        self.kill()
        self._snapshot.unlink(missing_ok=True)
        self.start()

    def take_snapshot(self):
        self.client.save()

    def roll_back(self):
        """Come back as of the snapshot, as a replica does that was behind when it took over."""
        self.kill()
        self.start()

    def _answers(self):
        if self.process.poll() is not None:
            raise ChildProcessError(self.path.with_name("log").read_text())
        with suppress(redis.ConnectionError):
            return self.client.ping()


class PostgresServer(postgres.EmbeddedPostgres):
    @contextmanager
    def away(self, *, crash):
        """Stopped for the block: after a crash, it comes back by replaying its log."""
        os.kill(self.pid(), signal.SIGQUIT if crash else signal.SIGINT)
        eventually(lambda: self.pid() is None)
        try:
            yield
        finally:
            eventually(self.revive)


class Wires:
    """One process's way to both stores."""

    def __init__(self, folder, redis_server, postgres_server):
        folder.mkdir()
        self.redis = Proxy(folder / "redis.sock", redis_server.path)
        self.postgres = Proxy(folder / postgres.SOCKET, postgres_server.folder / postgres.SOCKET)
        self.redis_url = f"unix://{self.redis.path}"
        self.database_url = postgres.EmbeddedPostgres(folder, folder).url

    def close(self):
        self.redis.close()
        self.postgres.close()


class OwnStores:
    def __init__(self, folder, stack):
        self._folder = folder
        self._stack = stack
        self.postgres = PostgresServer(folder, folder, fsync=False)
        stack.enter_context(self.postgres.joined())
        self.redis = self.another_redis()

    def another_redis(self, binary=VALKEY, **options):
        server = RedisServer(self._new_folder(), binary, **options)
        self._stack.callback(server.kill)
        return server

    def wires(self):
        wires = Wires(self._new_folder(), self.redis, self.postgres)
        self._stack.callback(wires.close)
        return wires

    def _new_folder(self):
        return self._folder / uuid.uuid4().hex[:8]


@contextmanager
def open_own_stores():
    # Not under TMPDIR, since the path of a socket must be short.
    with tempfile.TemporaryDirectory(prefix="ftl-", dir="/tmp") as folder, ExitStack() as stack:
        yield OwnStores(Path(folder), stack)
