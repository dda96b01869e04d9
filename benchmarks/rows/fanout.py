"""One price to thousands of signed-in sockets, beside `websockets.broadcast` on uvloop.

Ours is a real `ftl serve --role ws` process: each socket is another user, with an actor, and each
price comes to it through Redis. A second process, with `--role api`, has the same crowd on `PORT`.
The peer only holds sockets. Each is billed all the CPU time of its process, and all keep their
sockets open throughout.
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
from tests.support.processes import Server
from tests.support.waiting import eventually

GATEWAY, API, PEER = "ftl, the gateway's port", "ftl, PORT", "websockets"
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
        tokens = servers.sign_up(main, sizes.sockets)
        gateway, api = league.serve("--role", "ws"), league.serve("--role", "api")
        peer, peer_port = stack.enter_context(servers.peer("broadcast"))
        to_peer = stack.enter_context(httpx.Client(trust_env=False, timeout=60))
        contenders: dict[str, Callable[[], Figures]] = {}
        kilobytes: dict[str, float] = {}

        def enter(name: str, pid: int, port: int, idx: int, publish: Callable[[], object]) -> None:
            process = psutil.Process(pid)
            watchers, empty = stack.enter_context(remote(Watchers)), process.memory_info().rss
            watchers.call(Watchers.connect, servers.port_of(main), tokens, port, idx)
            kilobytes[name] = (process.memory_info().rss - empty) / sizes.sockets / 1000
            contenders[name] = partial(_measure, process, watchers, publish, sizes)

        def enter_ours(name: str, server: Server, port: int) -> None:
            player, prices = admin.add_instrument(), itertools.cycle([101, 100])

            def publish() -> None:
                # A price that is answered 503 is safe to set again.
                eventually(partial(admin.set_price, player["id"], next(prices)))

            enter(name, server.process.pid, port, player["idx"], publish)

        enter_ours(GATEWAY, gateway, urlsplit(gateway.gateway_url).port)
        enter(
            PEER, peer.pid, peer_port, 1, lambda: to_peer.get(f"http://127.0.0.1:{peer_port}/price")
        )
        enter_ours(API, api, servers.port_of(api))
        results = compare(contenders, repeats)
        results.ratio(RATE, GATEWAY, PEER, at_least=1.4)
        results.ratio(RATE, API, PEER, at_least=1)
        for name, each in kilobytes.items():
            report(f"KB a socket, {name}", each, at_most=None if name == PEER else 25)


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
