"""What a piece of work costs the server and its stores.

A yardstick is the Redis CPU time of one GET and one SET from Lua, so a cost in yardsticks says
little about the machine and much about the code. It is sampled all through the work, because a
core can be half as fast while its neighbour is busy. The samples' own time is not billed.
"""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass, field
from statistics import mean

import psutil
from redis.asyncio import Redis

from benchmarks.outside.league import Json, League

SAMPLE_SECONDS, YARDSTICKS_A_SAMPLE = 0.1, 400
YARDSTICK_SCRIPT = """
for _ = 1, tonumber(ARGV[1]) do
  redis.call('GET', KEYS[1])
  redis.call('SET', KEYS[1], 'a short value')
end
redis.call('DEL', KEYS[1])
"""


@dataclass
class Cost:
    cpu_seconds: dict[str, float] = field(default_factory=dict)
    yardstick_seconds: float = 0
    #: By the wall clock, so a script that the kernel sets aside counts as a long one.
    longest_script_ms: int = 0

    @property
    def yardsticks(self) -> float:
        """All of Redis's CPU time."""
        return self.cpu_seconds["Redis"] / self.yardstick_seconds

    def figures(self, work: str) -> dict[str, float]:
        return {
            **{f"{work}: {name} CPU, s": spent for name, spent in self.cpu_seconds.items()},
            f"{work}: longest script, ms": self.longest_script_ms,
            f"{work}: a yardstick, µs": self.yardstick_seconds * 1e6,
        }


@asynccontextmanager
async def metered(league: League) -> AsyncIterator[Cost]:
    """The cost of the block, which is filled in when the block ends."""
    cost, redis, samples, ended = Cost(), league.redis, list[float](), asyncio.Event()

    async def keep_sampling() -> None:
        while not samples or not ended.is_set():
            samples.append(await _sample_seconds(redis))
            with suppress(TimeoutError):
                await asyncio.wait_for(ended.wait(), SAMPLE_SECONDS)

    await redis.config_set("latency-monitor-threshold", 1)
    await redis.execute_command("LATENCY RESET")
    before = await _cpu_seconds(league)
    async with asyncio.TaskGroup() as tasks:
        tasks.create_task(keep_sampling())
        yield cost
        ended.set()
    after = await _cpu_seconds(league)
    spikes = await redis.execute_command("LATENCY LATEST")
    cost.cpu_seconds = {name: after[name] - before[name] for name in after}
    cost.cpu_seconds["Redis"] -= sum(samples)
    cost.longest_script_ms = max((each[3] for each in spikes if each[0] == b"command"), default=0)
    cost.yardstick_seconds = mean(samples) / YARDSTICKS_A_SAMPLE


async def redis_bytes(league: League) -> int:
    """The memory that the game takes in Redis."""
    return int((await league.redis.info("memory"))["used_memory"]) - league.empty_redis_bytes


async def _sample_seconds(redis: Redis) -> float:
    """In one transaction, so that none of the game's work falls between the two readings."""
    async with redis.pipeline(transaction=True) as commands:
        commands.info("cpu").eval(YARDSTICK_SCRIPT, 1, "yardstick", YARDSTICKS_A_SAMPLE)
        before, _, after = await commands.info("cpu").execute()
    return _used_cpu(after) - _used_cpu(before)


async def _cpu_seconds(league: League) -> dict[str, float]:
    postmaster = psutil.Process(league.postgres.get_server_pid()).ppid()
    return {
        "server": _family_cpu_seconds(league.server.process.pid),
        "Postgres": _family_cpu_seconds(postmaster),
        "Redis": _used_cpu(await league.redis.info("cpu")),
    }


def _used_cpu(info: Json) -> float:
    return float(info["used_cpu_user"] + info["used_cpu_sys"])


def _family_cpu_seconds(pid: int) -> float:
    """A process and its children, those that have ended too."""
    parent, spent = psutil.Process(pid), 0.0
    for process in (parent, *parent.children(recursive=True)):
        with suppress(psutil.NoSuchProcess):
            times = process.cpu_times()
            spent += times.user + times.system + times.children_user + times.children_system
    return spent
