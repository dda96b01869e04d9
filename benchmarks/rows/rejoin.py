"""A crowd rejoins and leaves all at once, beside a bare `websockets` accept and close.

Ours is one `ftl serve` with every role. Each fan holds five positions with stops, comes back by
`rejoinUrl`, gets a portfolio, resumes, subscribes to a match of 22 players, and later leaves. It is
billed all the CPU time of its process and of Redis until both are at rest again, so margin replay
and the flush of `last_seen` count. The peer only accepts and closes.

Then the storms are repeated while other fans send orders at a fixed rate.
"""

import time
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from urllib.parse import urlsplit

import psutil
from msgspec import Struct
from redis import Redis

from benchmarks import servers
from benchmarks.harness import Figures, compare, console
from benchmarks.load.holders import Holders
from benchmarks.load.rejoiners import Rejoiners
from benchmarks.load.remote import Remote, at_once, remote
from benchmarks.load.traders import Traders
from ftl_actors.gateway.limits import Limits

GATEWAY, API, PEER = "ftl, the gateway's port", "ftl, PORT", "websockets"
COST = "CPU µs a fan"
PLAYERS, POSITIONS, TRADERS = 22, 5, 50
#: A process is at rest when it uses less than this share of a core for this long.
RESTING_SHARE, RESTING_SECONDS = 0.15, 0.5

Meters = dict[str, Callable[[], float]]


class Sizes(Struct):
    fans: int = 5_000
    orders_a_second: int = 100


SMALL = Sizes(fans=1_000)


def run(sizes: Sizes, repeats: int) -> None:
    with ExitStack() as stack:
        stores = stack.enter_context(servers.fresh_stores())
        league = stack.enter_context(servers.fresh_league(stores))
        server = league.serve(FTL_WS_PORT=0)
        api_port, gateway_port = servers.port_of(server), urlsplit(server.gateway_url).port
        admin, tokens = server.admin(), servers.sign_up(server, sizes.fans)
        players = [admin.add_instrument()["id"] for _ in range(PLAYERS)]
        match = admin.post("/api/admin/matches", home="A", away="B", instrumentIds=players)
        with remote(Holders) as holders:
            holders.call(Holders.fill, api_port, tokens, players, POSITIONS)
        crowd = stack.enter_context(remote(Rejoiners))
        crowd.call(Rejoiners.sign_in, api_port, tokens, match["id"])

        redis = stack.enter_context(Redis.from_url(stores.redis))
        peer, peer_port = stack.enter_context(servers.peer("bare_sockets"))
        ours: Meters = {
            "the server's": partial(servers.cpu_seconds, psutil.Process(server.process.pid)),
            "Redis's": partial(
                servers.cpu_seconds, psutil.Process(redis.info("server")["process_id"])
            ),
        }
        theirs: Meters = {"the server's": partial(servers.cpu_seconds, peer)}
        costs = compare(
            {
                GATEWAY: partial(_cost, crowd, gateway_port, ours, sizes.fans),
                PEER: partial(_cost, crowd, peer_port, theirs, sizes.fans, bare=True),
                API: partial(_cost, crowd, api_port, ours, sizes.fans),
            },
            repeats,
        )
        for name in (GATEWAY, API):
            costs.ratio(COST, name, PEER, at_most=4)

        traders = stack.enter_context(remote(Traders))
        trading = servers.sign_up(server, TRADERS)
        traders.call(Traders.connect, "socket", api_port, trading, players[0], 1)
        console.print(f"\nWhile others send {sizes.orders_a_second} orders a second:")
        compare({GATEWAY: partial(_waits, crowd, gateway_port, traders, ours, sizes)}, repeats)
        servers.check_audit(league)


def _cost(
    crowd: Remote[Rejoiners], port: int, meters: Meters, fans: int, *, bare: bool = False
) -> Figures:
    before = _read_at_rest(meters)
    joining = crowd.call(Rejoiners.rejoin, port, bare)
    leaving = crowd.call(Rejoiners.leave)
    after = _read_at_rest(meters)
    spent = {f"  {name}": (after[name] - before[name]) / fans * 1e6 for name in meters}
    return {
        COST: sum(spent.values()),
        **spent,
        "joins a second": fans / joining,
        "leaves a second": fans / leaving,
    }


def _waits(
    crowd: Remote[Rejoiners], port: int, traders: Remote[Traders], meters: Meters, sizes: Sizes
) -> Figures:
    """Orders are sent for the least time that each storm can take."""
    limits, figures = Limits(), {}
    for name, storm, rate in (
        ("no storm", lambda: None, limits.joins_per_second),
        ("joins", partial(crowd.call, Rejoiners.rejoin, port), limits.joins_per_second),
        ("leaves", partial(crowd.call, Rejoiners.leave), limits.leaves_per_second),
    ):
        _read_at_rest(meters)
        trade = partial(traders.call, Traders.at_rate, sizes.orders_a_second, sizes.fans / rate)
        (p50, p99), _ = at_once([trade, storm])
        figures |= {f"{name}: orders' p50 ms": p50, f"{name}: orders' p99 ms": p99}
    return figures


def _read_at_rest(meters: Meters) -> dict[str, float]:
    """The meters' readings, once all of them have been at rest for a while."""
    readings = {name: read() for name, read in meters.items()}
    while True:
        time.sleep(RESTING_SECONDS)
        earlier, readings = readings, {name: read() for name, read in meters.items()}
        if max(readings[name] - earlier[name] for name in meters) < RESTING_SHARE * RESTING_SECONDS:
            return readings
