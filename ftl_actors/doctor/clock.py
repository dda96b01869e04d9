"""Whether this machine has the right time. Tokens expire by it, and late news is dated by it."""

import subprocess
import time
from collections.abc import Awaitable, Callable

from ftl_actors.doctor.report import Report
from ftl_actors.store.postgres import Postgres
from ftl_actors.store.redis import Redis

TOLERANCE_SECONDS = 1.0
TURN_ON = "turn on time synchronisation, as with `timedatectl set-ntp true`"


async def redis_time(redis: Redis) -> float:
    seconds, microseconds = await redis.command("TIME")
    return int(seconds) + int(microseconds) / 1e6


async def postgres_time(postgres: Postgres) -> float:
    return float(await postgres.fetchval("SELECT extract(epoch FROM clock_timestamp())"))


async def compare_clock(report: Report, store: str, read: Callable[[], Awaitable[float]]) -> None:
    """Only a difference that the round trip cannot explain counts."""
    asked = time.time()
    theirs = await read()
    behind, ahead = theirs - time.time(), asked - theirs
    if (gap := max(behind, ahead)) > TOLERANCE_SECONDS:
        side = "behind" if behind > ahead else "ahead of"
        report.say("FIX", "clock", f"{gap:.0f} s {side} {store}'s; on both machines, {TURN_ON}")
    else:
        report.say("ok", "clock", f"agrees with {store}'s")


def check_synchronised(report: Report) -> None:
    command = ["timedatectl", "show", "--property=NTPSynchronized", "--value"]
    try:
        answer = subprocess.run(command, capture_output=True, timeout=5, check=False).stdout.strip()
    except (OSError, subprocess.TimeoutExpired):
        answer = b""
    if answer == b"yes":
        report.say("ok", "clock", "kept right by a time server")
    elif answer == b"no":
        report.say("note", "clock", f"no time server keeps it right; {TURN_ON}")
    else:
        now = time.strftime("%Y-%m-%d %H:%M:%S", time.gmtime())
        report.say("note", "clock", f"cannot tell if a time server keeps it; is it {now} UTC?")
