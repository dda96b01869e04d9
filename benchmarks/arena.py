"""The game inside this process, on stores of its own, with a crowd that has really traded."""

import logging
import math
import tempfile
import uuid
from collections.abc import AsyncIterator, Awaitable, Callable, Iterator, Sequence
from contextlib import asynccontextmanager, contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import psutil
import structlog
import trio

from benchmarks.harness import Failed, Figures, percentile
from ftl_actors.audit import audit
from ftl_actors.instrument import admin
from ftl_actors.lua import league, matches, orders
from ftl_actors.process.settings import Settings
from ftl_actors.records import Match
from ftl_actors.replica.replica import Replica, open_replica
from ftl_actors.rules.config import GameSettings
from ftl_actors.store.embedded.folder import provide_stores
from ftl_actors.store.migrations import migrate
from ftl_actors.store.redis import FencedRedis, Redis
from ftl_actors.store.stores import Stores, open_stores
from ftl_actors.trading.wallets import load_wallets, open_wallets
from ftl_actors.worker.worker import run_worker

AT_ONCE = 1_000
IDLE_CPU_SECONDS = 0.02
SETTINGS = GameSettings(
    min_hold_seconds=0, rate_limit_per_minute=0, drain_ms=0, feed_stale_seconds=3_600
)


@dataclass
class Arena:
    stores: Stores
    replica: Replica

    @property
    def redis(self) -> Redis:
        return self.stores.redis

    async def fenced(self) -> FencedRedis:
        """Redis as the worker has it."""
        lease = await self.stores.postgres.fetchval("SELECT lease FROM league_state")
        return self.redis.fenced(lease)

    async def player(self) -> str:
        return (await admin.create(self.redis, self.replica, "Ada Okoro", "Harbour", "FWD", 100)).id

    async def match(self, player: str) -> str:
        match = Match(
            id=str(uuid.uuid4()), source="benchmark", home="A", away="B", instrument_ids=[player]
        )
        await matches.create(self.redis, match)
        await matches.start(self.redis, match.id)
        return match.id

    async def fans(self, count: int) -> list[str]:
        ids = [str(uuid.uuid4()) for _ in range(count)]
        for start in range(0, count, AT_ONCE):
            some = ids[start : start + AT_ONCE]
            async with self.stores.postgres.transaction() as transaction:
                await open_wallets(transaction, dict.fromkeys(some), SETTINGS.starting_balance)
            await load_wallets(self.stores, some)
        return ids

    async def send(self, fans: Sequence[str], command: orders.Command) -> None:
        """Have each of `fans` send `command`, and wait for Postgres to have it all."""
        for start in range(0, len(fans), AT_ONCE):
            for sent in [
                orders.send(self.redis, fan, uuid.uuid4().hex, command)
                for fan in fans[start : start + AT_ONCE]
            ]:
                await command.script.receive(sent)
            await self.committed()

    async def committed(self) -> None:
        receipt = (await league.head(self.redis)).receipt
        if not await self.replica.commits.wait(receipt, trio.current_time() + 60):
            raise Failed("the journal was not flushed")

    async def at_rest(self) -> None:
        """Wait for the worker's own work, such as the margin replay that follows a reload."""
        spent, before = await self.redis_cpu_seconds(), -math.inf
        while spent - before > IDLE_CPU_SECONDS:
            await trio.sleep(1)
            spent, before = await self.redis_cpu_seconds(), spent

    async def expect(self, sql: str, count: int) -> None:
        """The work must really have been done, and the books must balance after it."""
        found = await self.stores.postgres.fetchval(f"SELECT count(*) FROM {sql}")
        if found != count:
            raise Failed(f"{sql}: {found} rows, and not {count}")
        if mismatches := await audit(self.stores):
            raise Failed(mismatches[0])

    async def watch_scripts(self, over_microseconds: int = 1_000) -> None:
        """Have Redis log its scripts from now on, and few of the commands that they call."""
        await self.redis.command("CONFIG", "SET", "slowlog-log-slower-than", over_microseconds)
        await self.redis.command("CONFIG", "SET", "slowlog-max-len", 100_000)
        await self.redis.command("SLOWLOG", "RESET")

    async def script_microseconds(self, named: str = "") -> list[int]:
        """By the wall clock, so a script that the kernel sets aside counts as a long one."""
        logged = await self.redis.command("SLOWLOG", "GET", -1)
        # Freeing a long log leaves the allocator 30 ms of sorting, which the next script pays for.
        await self.redis.command("CONFIG", "SET", "slowlog-log-slower-than", -1)
        await self.redis.command("SLOWLOG", "RESET")
        return [
            microseconds
            for _, _, microseconds, command, *_ in logged
            if command[0].startswith(b"EVAL") and named.encode() in command[-1]
        ]

    async def script_times(self) -> Figures:
        times = [each / 1000 for each in await self.script_microseconds()] or [1]
        return {
            "median batch, ms": percentile(times, 50),
            "p99 batch, ms": percentile(times, 99),
            "longest script, ms": max(times),
            "scripts over 10 ms": sum(time > 10 for time in times),
        }

    async def redis_cpu_seconds(self) -> float:
        info = await self.redis.command("INFO", "cpu")
        fields = dict(line.split(b":") for line in info.splitlines() if b":" in line)
        return float(fields[b"used_cpu_user"]) + float(fields[b"used_cpu_sys"])


def in_arena(measure: Callable[[Arena], Awaitable[Figures]]) -> Figures:
    async def run(redis_url: str, database_url: str) -> Figures:
        async with _open_arena(redis_url, database_url) as arena:
            return await measure(arena)

    structlog.configure(wrapper_class=structlog.make_filtering_bound_logger(logging.ERROR))
    with (
        tempfile.TemporaryDirectory() as folder,
        provide_stores(Path(folder)) as urls,
        _redis_on_its_own_core(),
    ):
        return trio.run(run, urls.redis, urls.database)


@contextmanager
def _redis_on_its_own_core() -> Iterator[None]:
    """Or a script's time would include that of whichever process the kernel ran in its midst."""
    this = psutil.Process()
    *others, own = cores = this.cpu_affinity()
    for process in (this, *this.children(recursive=True)):
        with suppress(psutil.NoSuchProcess):
            process.cpu_affinity([own] if "valkey" in process.name() else others or cores)
    try:
        yield
    finally:
        this.cpu_affinity(cores)


@asynccontextmanager
async def _open_arena(redis_url: str, database_url: str) -> AsyncIterator[Arena]:
    settings = Settings(game=SETTINGS)
    async with open_stores(settings, redis_url, database_url) as stores:
        await migrate(stores.postgres)
        async with (
            open_replica(stores.redis, settings.game) as replica,
            trio.open_nursery() as nursery,
        ):
            # The benchmarks move prices themselves.
            await nursery.start(partial(run_worker, with_matches=False), settings, stores, replica)
            await replica.wait_in_step()
            yield Arena(stores, replica)
            nursery.cancel_scope.cancel()
