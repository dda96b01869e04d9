"""Fifty thousand signed-in sockets through a real goal, and then the loss of a gateway.

It plays the first minutes of a recorded match, by default Portugal against Spain from
FTL_MATCH_DIR, whose first goal comes after three and a half. It runs once, whatever --repeats says.
"""

import os
import subprocess
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path

import psutil
from msgspec import Struct

from benchmarks import servers
from benchmarks.harness import Failed, console, percentile, report
from benchmarks.load.fans import Fans, Standing
from benchmarks.load.remote import Remote, at_once, remote
from tests.support.processes import Deployment, Server

BY_DEFAULT = False
SOCKETS_A_LOAD_PROCESS = 17_000
POLL_SECONDS = 2
#: Memory has levelled off if the last third of the run adds no more than this.
MOST_GROWTH = 1.05


class Sizes(Struct):
    sockets: int = 50_000
    workers: int = 4
    traders: int = 5_000
    order_seconds: float = 10
    seconds: float = 300
    return_seconds: float = 240
    #: Under FTL_MATCH_DIR, unless it is a whole path.
    match: str = "wyscout/2057960.json"
    speed: float = 1


SMALL = Sizes(sockets=1_000, workers=2, traders=100, order_seconds=3, seconds=30, speed=12)


def run(sizes: Sizes, repeats: int) -> None:
    recording = Path(os.environ.get("FTL_MATCH_DIR", ""), sizes.match).resolve()
    if not recording.is_file():
        raise Failed(f"there is no {recording}; set FTL_MATCH_DIR, or --set match=FILE")
    if sizes.workers < 2 or sizes.traders > sizes.sockets:
        raise Failed("it needs at least 2 workers, and no more traders than sockets")
    with ExitStack() as stack:
        stores = stack.enter_context(servers.fresh_stores())
        league = stack.enter_context(servers.fresh_league(stores))
        server = league.serve("--workers", sizes.workers)
        count = -(-sizes.sockets // SOCKETS_A_LOAD_PROCESS)
        crowds = [stack.enter_context(remote(Fans)) for _ in range(count)]
        _fill_the_stadium(server, crowds, sizes)
        stack.enter_context(_replaying(league, recording, sizes.speed))

        megabytes = _watch(server, crowds, sizes)
        promises = _judge_the_goal(server, crowds, sizes)
        report("server memory at the end, MB", megabytes[-1])
        settled = megabytes[len(megabytes) * 2 // 3]
        report("the same / a third of the run earlier", megabytes[-1] / settled)
        promises["memory levels off"] = megabytes[-1] <= settled * MOST_GROWTH
        promises["no healthy socket is dropped"] = not _standing(crowds).lost
        promises["a killed gateway's clients all come back"] = _kill_one(server, crowds, sizes)
        promises["ftl audit is clean"] = league.run("audit", timeout=600).returncode == 0

    for promise, kept in promises.items():
        console.print(f"{promise}: {'yes' if kept else 'NO'}")
    if not all(promises.values()):
        raise Failed("a promise was not kept")


def _fill_the_stadium(server: Server, crowds: list[Remote[Fans]], sizes: Sizes) -> None:
    tokens, started = servers.sign_up(server, sizes.sockets), time.monotonic()
    at_once(
        [
            partial(
                crowd.call,
                Fans.connect,
                servers.port_of(server),
                tokens[number :: len(crowds)],
                len(range(number, sizes.traders, len(crowds))),
                sizes.order_seconds,
            )
            for number, crowd in enumerate(crowds)
        ]
    )
    report("seconds to connect them all, each with a new token", time.monotonic() - started)


@contextmanager
def _replaying(league: Deployment, recording: Path, speed: float) -> Iterator[None]:
    command = [*league.ftl, "replay", str(recording), "--speed", str(speed)]
    with subprocess.Popen(command, env=league.environment(), cwd=league.folder) as replay:
        try:
            yield
        finally:
            replay.kill()


def _watch(server: Server, crowds: list[Remote[Fans]], sizes: Sizes) -> list[float]:
    """Let the match run, and return the server's memory along the way."""
    parent = psutil.Process(server.process.pid)
    megabytes, started = [], time.monotonic()
    while time.monotonic() < started + sizes.seconds:
        time.sleep(POLL_SECONDS)
        standing = _standing(crowds)
        megabytes.append(sum(each.memory_info().rss for each in [parent, *parent.children()]) / 1e6)
    console.print(f"{standing.following:,} following; lost, by close code: {dict(standing.lost)}")
    return megabytes


def _judge_the_goal(server: Server, crowds: list[Remote[Fans]], sizes: Sizes) -> dict[str, bool]:
    scorer = crowds[0].call(Fans.scorer)
    if scorer is None:
        raise Failed("nobody heard of a goal; raise seconds or speed")
    idx = server.visitor().get(f"/api/instruments/{scorer}")["idx"]
    goals = [crowd.call(Fans.goal_report, idx) for crowd in crowds]
    price_ms = [each for goal in goals for each in goal.price_ms]
    order_ms = [each for goal in goals for each in goal.order_ms]
    for what, latencies in (("the goal's price", price_ms), ("orders", order_ms)):
        for percent in (50, 99):
            report(f"{what}, p{percent} ms of {len(latencies):,}", percentile(latencies, percent))
    console.print(f"answers: {dict(sum((goal.answers for goal in goals), Counter()))}")
    return {
        "every socket gets the goal's price": len(price_ms) == sizes.sockets,
        "every order is answered": len(order_ms) == sizes.traders,
    }


def _kill_one(server: Server, crowds: list[Remote[Fans]], sizes: Sizes) -> bool:
    lost_before, started = _standing(crowds).lost.total(), time.monotonic()
    max(psutil.Process(server.process.pid).children(), key=psutil.Process.num_fds).kill()
    while time.monotonic() < started + sizes.return_seconds:
        time.sleep(POLL_SECONDS / 4)
        standing = _standing(crowds)
        lost = standing.lost.total() - lost_before
        if lost and standing.connected == standing.following == sizes.sockets:
            report(f"seconds until {lost:,} were back", time.monotonic() - started)
            return True
    return False


def _standing(crowds: list[Remote[Fans]]) -> Standing:
    each = at_once([partial(crowd.call, Fans.standing) for crowd in crowds])
    return Standing(
        connected=sum(one.connected for one in each),
        following=sum(one.following for one in each),
        lost=sum((one.lost for one in each), Counter()),
    )
