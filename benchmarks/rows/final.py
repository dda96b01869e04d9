"""The 2018 World Cup final, whole, to a crowd who run the page and hold five players each.

The match is paused at kick-off while the crowd takes its positions and arrives. One page in ten
stays on Rankings. At each goal one fan in ten opens the scorer and buys him. A gateway is killed at
half time, and the worker in the rush after France's third goal.
A page's order names its price, so it can be answered PRICE_MOVED. The fan then takes the new price,
which is a second order. From the whistle on, one more fan tries to buy a player of the match.

The same is then played to fans who hold only a socket, and connect as fast as they are let in.
`crowds` can name just one of the two. It runs once, whatever --repeats says.
"""

import asyncio
import itertools
import math
import os
import time
import traceback
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import httpx
import psutil
from msgspec import Struct, json
from msgspec.structs import replace

from benchmarks import servers
from benchmarks.harness import Failed, Figures, Results, chosen, console, percentile, report
from benchmarks.load.fans import (
    DURABLE,
    NOT_DURABLE,
    PRICE_MOVED,
    Failure,
    Fans,
    Plan,
    Standing,
    Waits,
)
from benchmarks.load.pages import Pages
from benchmarks.outside import crowd
from benchmarks.outside.commit_log import Commit, CommitLog
from benchmarks.outside.league import PATIENCE_SECONDS, Json, League, in_league, own_postgres
from benchmarks.outside.screen import FROZEN, Screen, watching
from benchmarks.outside.stadium import Stadium, stadium_for
from tests.support.processes import Deployment, Server

BY_DEFAULT = False
RECORDING, STAR, RESULT = "wyscout/2058017.json", "K. Mbappé", "France 4-2 Croatia"
GATEWAY_MINUTE, WORKER_MINUTE = 45, 60
HOLDS_THE_LEASE = "this worker holds the lease"
POLL_SECONDS = 1
#: Memory is flat if the last third of play adds no more than this.
MOST_GROWTH = 1.05
#: How long after the payout the last fan may take to have seen it all.
STRAGGLER_SECONDS = 180
PAGES, SOCKETS = "pages", "sockets"
CROWDS = {PAGES: Pages, SOCKETS: Fans}
#: A page may wait this many times as long as a fan with only a socket.
MOST_WAIT = 1.5
WAITS = GOAL, ORDER, PAYOUT = "a goal's price", "an order", "a fan's payout"
PERCENTS = (50, 99)
#: Each of these must be 0.
FAULTS = AWAY, UNANSWERED, NO_RECAP, UNPAID, FAILED, DROPPED, UNSURE, REFUSED, HALTED, TOO_LATE = (
    "fans not connected at the end",
    "orders never answered",
    "pages without a recap",
    "fans not shown their payout",
    "503s and other failures outside the kills",
    "healthy sockets dropped",
    "durable: false outside the takeover",
    "orders refused outside the takeover",
    "halted",
    "orders at a goal that were filled after the whistle",
)
GROWTH = "memory at the whistle / a third of the match before"
LONGEST_COMMIT = "an order's longest wait for its commit outside the takeover, s"
REOPENED = "the first fill after the whistle, s"
TARGETS = {LONGEST_COMMIT: 2, REOPENED: 2}
LATECOMER, RETRY_SECONDS, REOPENING_PATIENCE_SECONDS = "Latecomer", 0.1, 30
_OF_LATECOMER = f"user_id = (SELECT id FROM users WHERE name = '{LATECOMER}')"


class Sizes(Struct):
    fans: int = 50_000
    crowds: str = f"{PAGES},{SOCKETS}"
    gateways: int = 4
    arrival_seconds: float = 600
    on_rankings: float = 0.1
    trading: float = 0.1
    order_seconds: float = 10
    speed: float = 15


SMALL = Sizes(fans=1_000, gateways=3, arrival_seconds=20, order_seconds=3, speed=90)


@dataclass
class Timeline:
    """What happened to the servers, and when by the wall clock."""

    megabytes: list[tuple[float, float]] = field(default_factory=list)
    gateway_killed_at: float = 0
    sockets_killed: int = 0
    all_back_at: float = 0
    worker_killed_at: float = 0
    taken_over_at: float = 0
    whistle_at: float = 0
    settled_at: float = 0


def _serve(gateways: int, deployment: Deployment) -> Server:
    for _ in ("holder", "standby"):
        deployment.start("--role", "worker")
    roles = ("--role", "api", "--role", "ws")
    server: Server = deployment.serve(*roles, "--workers", gateways).wait_until_trading()
    return server


async def measure(
    recording: Path, kind: str, sizes: Sizes, known: dict[str, Figures], league: League
) -> Figures:
    """Its figures are printed and put in `known`, even if it fails before it has them all."""
    deployment, figures = league.deployment, dict[str, float]()
    replay = await asyncio.create_subprocess_exec(
        *(*deployment.ftl, "replay", str(recording), "--speed", str(sizes.speed)),
        env=deployment.environment(),
        cwd=deployment.folder,
        stdout=asyncio.subprocess.PIPE,
    )
    try:
        with stadium_for(sizes.fans, CROWDS[kind]) as stadium:
            await _play(league, stadium, replay, sizes, figures)
        return figures
    finally:
        known[kind] = figures
        for name, value in figures.items():
            report(f"{kind}: {name}", value, at_most=TARGETS.get(name))
        if replay.returncode is None:
            replay.kill()
            await replay.wait()


async def _play(
    league: League,
    stadium: Stadium,
    replay: asyncio.subprocess.Process,
    sizes: Sizes,
    figures: dict[str, float],
) -> None:
    match = await _pause_at_kick_off(league, replay)
    starters = {each["name"]: each["instrumentId"] for each in match["players"] if each["starter"]}
    figures |= await _let_the_crowd_in(league, stadium, match["id"], starters, sizes)

    commits, star = CommitLog(league), starters[STAR]
    async with watching(league, star) as screen:
        # In no task group, so that the failure of either costs only its own figures.
        logging = asyncio.create_task(commits.keep())
        reopening = asyncio.create_task(_trade_after_the_whistle(league, match["id"], star))
        await league.call("POST", f"/api/admin/matches/{match['id']}/start", await league.admin())
        try:
            timeline, standing = await _follow(league, stadium, screen, match["id"])
            await asyncio.wait([reopening], timeout=REOPENING_PATIENCE_SECONDS)
        finally:
            logging.cancel()
            reopening.cancel()
            await asyncio.wait([logging, reopening])
    timeline.whistle_at = await _whistle_at(league, screen)
    closes = await league.postgres.fetch("SELECT reason, count(*) FROM margin_events GROUP BY 1")
    console.print(f"Closed by {dict(map(tuple, closes))}; lost, by code: {dict(standing.lost)}")
    console.print(f"The servers' warnings: {dict(_warnings(league.deployment))}")
    waits = await stadium.waits()
    timeline.taken_over_at = _taken_over_at(waits, timeline)
    figures |= _waits(waits, timeline) | _memory(timeline)
    figures |= {
        AWAY: len(league.fans) - standing.following,
        UNANSWERED: standing.unanswered,
        NO_RECAP: standing.without_recap,
        UNPAID: standing.holding,
        DROPPED: standing.lost.total() - timeline.sockets_killed,
        HALTED: screen.was_halted,
    }
    if not logging.cancelled():
        raise Failed(f"the log of commits broke off: {logging.exception()!r}")
    figures |= _commit_waits(await commits.of_opens(), timeline)
    if reopening.cancelled():
        raise Failed("no order was taken after the whistle")
    figures["the first answer with a fill after the whistle, s"] = (
        reopening.result() - timeline.whistle_at
    )
    await league.until(f"EXISTS (SELECT FROM cfd_positions WHERE {_OF_LATECOMER})")
    filled = f"SELECT min(opened_at) FROM cfd_positions WHERE {_OF_LATECOMER}"
    figures[REOPENED] = await league.postgres.fetchval(filled) / 1000 - timeline.whistle_at

    said, _ = await replay.communicate()
    if said.decode().strip() != RESULT:
        raise Failed(f"ftl replay exited with {replay.returncode}, and said {said.decode()!r}")
    # A player trades again at once, so an order that came after the whistle is a new bet.
    is_open = f"cfd_positions WHERE closed_at IS NULL AND NOT {_OF_LATECOMER}"
    figures[TOO_LATE] = await league.postgres.fetchval(f"SELECT count(*) FROM {is_open}")
    await league.expect_rows(0, f"{is_open} AND opened_at < (SELECT min(at) FROM match_prices)")


async def _pause_at_kick_off(league: League, replay: asyncio.subprocess.Process) -> Json:
    admin, live = await league.admin(), "SELECT id FROM matches WHERE state = 'live'"
    while (match_id := await league.postgres.fetchval(live)) is None:
        if replay.returncode is not None:
            raise Failed(f"ftl replay exited with {replay.returncode} before kick-off")
        await asyncio.sleep(0.01)
    return await league.call("POST", f"/api/admin/matches/{match_id}/pause", admin)


async def _let_the_crowd_in(
    league: League, stadium: Stadium, match_id: str, starters: dict[str, str], sizes: Sizes
) -> Figures:
    prices, started = await crowd.read_prices(league, starters.values()), time.monotonic()
    await crowd.send(league, crowd.five_each(league.fans, starters[STAR], prices))
    opened = time.monotonic()
    await crowd.limit_as_usual(league)
    port, idx_of = servers.port_of(league.server), await crowd.read_idx(league)
    plan = Plan(port, match_id, idx_of, sizes.trading, sizes.order_seconds)
    plan.arrival_seconds, plan.on_rankings = sizes.arrival_seconds, sizes.on_rankings
    await stadium.fill(plan, league.fans)
    figures = {"five opens each, s": opened - started, "connecting, s": time.monotonic() - opened}
    console.print("; ".join(f"{name} {value:,.0f}" for name, value in figures.items()))
    return figures


async def _follow(
    league: League, stadium: Stadium, screen: Screen, match_id: str
) -> tuple[Timeline, Standing]:
    """Strike when it is time, until every fan is back, answered, paid and shown the recap."""
    timeline, deadline = Timeline(), time.monotonic() + PATIENCE_SECONDS
    # Not from the API, so that asking is no part of its load.
    minute_now = "SELECT minute FROM matches WHERE id = $1"
    is_settled = "SELECT EXISTS (SELECT FROM processed_fixtures WHERE id = $1)"
    while time.monotonic() < deadline:
        await asyncio.sleep(POLL_SECONDS)
        standing, now = await stadium.standing(), time.time()
        timeline.megabytes.append((now, _megabytes(league.deployment)))
        is_full = standing.following == len(league.fans)
        if timeline.gateway_killed_at and standing.lost and is_full:
            timeline.all_back_at = timeline.all_back_at or now
        if not timeline.worker_killed_at:
            minute = await league.postgres.fetchval(minute_now, match_id)
            if minute >= GATEWAY_MINUTE and not timeline.gateway_killed_at:
                timeline.sockets_killed, timeline.gateway_killed_at = (
                    _kill_a_gateway(league, screen),
                    time.time(),
                )
            elif minute >= WORKER_MINUTE:
                timeline.worker_killed_at = time.time()
                _kill_the_worker(league.deployment)
        elif await league.postgres.fetchval(is_settled, match_id):
            timeline.settled_at = timeline.settled_at or time.time()
            is_owed = standing.unanswered or standing.holding or standing.without_recap
            if (is_full and not is_owed) or now > timeline.settled_at + STRAGGLER_SECONDS:
                return timeline, standing
    raise Failed(f"the match never ended: {standing}")


async def _trade_after_the_whistle(league: League, match_id: str, player: str) -> float:
    """Returns the time at which an order was first answered with a fill."""
    is_over = "SELECT state <> 'live' FROM matches WHERE id = $1"
    token = await league.sign_in(LATECOMER)
    async with own_postgres(league.deployment) as postgres:
        while not await postgres.fetchval(is_over, match_id):
            await asyncio.sleep(RETRY_SECONDS)
        while True:
            order = crowd.with_id({"instrumentId": player, "direction": "long", "lotSize": 0.01})
            with suppress(httpx.TransportError):
                reply = await league.request("POST", "/api/positions/open", token, **order)
                if reply.status_code == 200:
                    return time.time()
                if reply.status_code == 401:
                    token = await league.sign_in(LATECOMER)
            await asyncio.sleep(RETRY_SECONDS)


async def _whistle_at(league: League, screen: Screen) -> float:
    """Orders can be stopped before the prices are fixed, and a short freeze never shows."""
    to_wall_clock = time.time() - time.monotonic()
    frozen = [each.at + to_wall_clock for each in screen.shown if each.state == FROZEN]
    return min([await league.postgres.fetchval("SELECT min(at) FROM match_prices") / 1000, *frozen])


def _kill_a_gateway(league: League, spared: Screen) -> int:
    """Returns how many fans it had, whom their source addresses tell from other clients."""
    clients = {
        gateway: [each.raddr for each in gateway.net_connections("tcp4") if each.raddr]
        for gateway in psutil.Process(league.server.process.pid).children()
    }
    gateway = next(each for each in clients if spared.address not in clients[each])
    gateway.kill()
    return sum(client.ip != "127.0.0.1" for client in clients[gateway])


def _kill_the_worker(deployment: Deployment) -> None:
    """A new one is started, as a host would, and becomes the standby."""
    (holder,) = (each for each in _running(deployment) if HOLDS_THE_LEASE in each.log)
    holder.kill()
    deployment.start("--role", "worker")


def _running(deployment: Deployment) -> list[Server]:
    return [server for server in deployment.servers if server.process.poll() is None]


def _warnings(deployment: Deployment) -> Counter[str]:
    lines = (line for server in deployment.servers for line in server.log.splitlines())
    logged = (json.decode(line) for line in lines if line.startswith("{") and line.endswith("}"))
    return Counter(
        " ".join(str(each[field]) for field in ("event", "actor", "cause") if field in each)
        for each in logged
        if each["level"] != "info"
    )


def _megabytes(deployment: Deployment) -> float:
    used = 0
    for server in _running(deployment):
        parent = psutil.Process(server.process.pid)
        for process in (parent, *parent.children()):
            with suppress(psutil.NoSuchProcess):
                used += process.memory_info().rss
    return used / 1e6


def _taken_over_at(waits: Waits, timeline: Timeline) -> float:
    """The takeover lasts from the kill until an order sent after it has been called durable."""
    killed = timeline.worker_killed_at
    durable = (each for each in waits.answers if each.said == DURABLE and each.due_at > killed)
    return min((each.came_at for each in durable), default=math.inf)


def _commit_waits(commits: list[Commit], timeline: Timeline) -> dict[str, float]:
    seconds = [
        each.seen_at - each.filled_at
        for each in commits
        if each.seen_at < timeline.worker_killed_at or each.filled_at > timeline.taken_over_at
    ]
    return {
        "an order's wait for its commit, p99 s": percentile(seconds, 99),
        LONGEST_COMMIT: max(seconds),
    }


def _waits(waits: Waits, timeline: Timeline) -> dict[str, float]:
    killed, taken_over = timeline.worker_killed_at, timeline.taken_over_at
    outside = [each for each in waits.answers if each.came_at < killed or each.due_at > taken_over]
    console.print(f"Answers: {dict(Counter(each.said for each in waits.answers))}")
    by_goal: dict[int, list[float]] = {}
    for minute, some in waits.for_goals:
        by_goal.setdefault(minute, []).extend(some)
    for minute, some in by_goal.items():
        spread = ", ".join(f"p{each} {percentile(some, each):.2f} s" for each in PERCENTS if some)
        console.print(f"The price of the goal in minute {minute}: {spread}")
    spreads = {
        GOAL: [wait for each in by_goal.values() for wait in each],
        ORDER: [each.came_at - each.due_at for each in outside],
        PAYOUT: [at - timeline.whistle_at for at in waits.paid_at if at > timeline.whistle_at],
        "a recap": [at - timeline.whistle_at for at in waits.recap_at],
        "opening the scorer": waits.for_players,
        "an order taken again at a moved price": waits.for_second_taps,
    }
    kills = (timeline.gateway_killed_at, timeline.all_back_at), (killed, taken_over)
    return {
        **{
            f"{what}, p{percent} s": percentile(seconds, percent)
            for what, seconds in spreads.items()
            if seconds
            for percent in PERCENTS
        },
        "a killed gateway's fans all back, s": timeline.all_back_at - timeline.gateway_killed_at,
        "the worker's takeover, s": taken_over - killed,
        "full time, s": timeline.settled_at - timeline.whistle_at,
        FAILED: _count_outside(kills, waits.failures),
        UNSURE: sum(each.said == NOT_DURABLE for each in outside),
        REFUSED: sum(each.said not in (DURABLE, NOT_DURABLE, PRICE_MOVED) for each in outside),
    }


def _count_outside(kills: Sequence[tuple[float, float]], failures: list[Failure]) -> int:
    outside = [each for each in failures if not any(a <= each.at <= b for a, b in kills)]
    for when, some in (("in all", failures), ("outside the kills", outside)):
        counts = Counter(f"{each.what} {each.status}" for each in some)
        console.print(f"Failures {when}: {dict(counts)}")
    return len(outside)


def _memory(timeline: Timeline) -> dict[str, float]:
    in_play = [used for at, used in timeline.megabytes if at < timeline.whistle_at]
    return {
        "memory at the whistle, MB": in_play[-1],
        # The most until then, since a killed process's successor may still be starting.
        GROWTH: in_play[-1] / max(in_play[: len(in_play) * 2 // 3]),
        "memory after full time, MB": timeline.megabytes[-1][1],
    }


def run(sizes: Sizes, repeats: int) -> None:
    recording = Path(os.environ.get("FTL_MATCH_DIR", ""), RECORDING).resolve()
    if not recording.is_file():
        raise Failed(f"there is no {recording}; set FTL_MATCH_DIR")
    if sizes.gateways < 3 or not 0 < sizes.trading <= 1:
        raise Failed("it needs at least 3 gateways, and `trading` above 0 and at most 1")

    known: dict[str, Figures] = {}
    broken = []
    for kind in chosen(sizes.crowds, CROWDS):
        own = sizes if kind == PAGES else replace(sizes, arrival_seconds=0)
        work = partial(measure, recording, kind, own, known)
        console.print(f"\n{kind}, from {time.strftime('%X')}")
        # A run is long, so one crowd's failure must not cost the other's figures.
        try:
            in_league(sizes.fans, work, partial(_serve, sizes.gateways))
        except Exception as failure:
            console.print(f"{kind} failed: {traceback.format_exc()}")
            broken.append(f"{kind}: {failure}")
    if len(known) == len(CROWDS):
        results = Results({kind: [figures] for kind, figures in known.items()})
        for wait, percent in itertools.product(WAITS, PERCENTS):
            if all((name := f"{wait}, p{percent} s") in each for each in known.values()):
                results.ratio(name, PAGES, SOCKETS, at_most=MOST_WAIT)
    limits = dict.fromkeys(FAULTS, 0) | {GROWTH: MOST_GROWTH}
    broken += [
        f"{kind}: {name}"
        for (kind, figures), (name, most) in itertools.product(known.items(), limits.items())
        if figures.get(name, 0) > most
    ]
    if broken:
        raise Failed(f"see {'; '.join(broken)}")
    console.print(f"{RESULT}; everyone was paid, and ftl audit is clean.")
