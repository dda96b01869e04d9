"""One price to thousands of signed-in sockets, beside `websockets.broadcast` on uvloop.

Ours is a real `ftl serve --role ws` process: each socket is another user, with an actor, and each
price comes to it through Redis. The peer only holds sockets. Each is billed all the CPU time of its
process, and both keep all their sockets open throughout.
"""

import itertools
import time
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from urllib.parse import urlsplit

import httpx
import psutil
from msgspec import Struct

from benchmarks import servers
from benchmarks.harness import Figures, compare, report
from benchmarks.load.remote import Remote, remote
from benchmarks.load.watchers import Watchers
from tests.support.waiting import eventually

OURS, PEER = "ftl", "websockets"
RATE = "deliveries per CPU-second"


class Sizes(Struct):
    sockets: int = 5_000
    #: In one run, and the least time between two.
    prices: int = 50
    pause_ms: int = 110


SMALL = Sizes(sockets=500, prices=30)


def run(sizes: Sizes, repeats: int) -> None:
    with ExitStack() as stack:
        league = stack.enter_context(
            servers.fresh_league(stack.enter_context(servers.fresh_stores()))
        )
        main = league.serve()
        admin = main.admin()
        player, tokens = admin.add_instrument(), servers.sign_up(main, sizes.sockets)
        gateway = league.serve("--role", "ws")
        peer, peer_port = stack.enter_context(servers.peer("broadcast"))
        to_peer = stack.enter_context(httpx.Client(trust_env=False, timeout=60))
        prices = itertools.cycle([101, 100])

        def contender(
            process: psutil.Process, port: int, publish: Callable[[], object]
        ) -> tuple[float, Callable[[], Figures]]:
            watchers, empty = stack.enter_context(remote(Watchers)), process.memory_info().rss
            watchers.call(Watchers.connect, servers.port_of(main), tokens, port, player["idx"])
            kilobytes = (process.memory_info().rss - empty) / sizes.sockets / 1000
            return kilobytes, lambda: _measure(process, watchers, publish, sizes)

        our_kilobytes, ours = contender(
            psutil.Process(gateway.process.pid),
            urlsplit(gateway.gateway_url).port,
            # A price that is answered 503 is safe to set again.
            lambda: eventually(partial(admin.set_price, player["id"], next(prices))),
        )
        peer_kilobytes, theirs = contender(
            peer, peer_port, lambda: to_peer.get(f"http://127.0.0.1:{peer_port}/price")
        )
        compare({OURS: ours, PEER: theirs}, repeats).ratio(RATE, OURS, PEER, at_least=1.25)
        report(f"KB a socket, {OURS}", our_kilobytes, at_most=25)
        report(f"KB a socket, {PEER}", peer_kilobytes)


def _measure(
    process: psutil.Process, watchers: Remote[Watchers], publish: Callable[[], object], sizes: Sizes
) -> Figures:
    before = servers.cpu_seconds(process)
    for _ in range(sizes.prices):
        publish()
        watchers.call(Watchers.take_prices, sizes.sockets)
        time.sleep(sizes.pause_ms / 1000)
    # The system counts CPU time in hundredths of a second.
    spent = max(servers.cpu_seconds(process) - before, 0.01)
    return {RATE: sizes.prices * sizes.sockets / spent}
