"""Orders and prices while one process is offered five times the reads that it can carry.

One `ftl serve` has every role, and a simulated match. Readers in a process of their own first find
how many reads it serves flat out. Then traders order at a steady rate, by socket and by HTTP: at
rest, and while the readers send a multiple of that many, whatever the answers. A socket that
follows the match counts the prices that the worker makes meanwhile.
"""

import asyncio
import time
from contextlib import ExitStack
from functools import partial
from itertools import pairwise
from typing import Any

from msgspec import Struct

from benchmarks import servers
from benchmarks.harness import Failed, Figures, compare, percentile, report
from benchmarks.load.readers import LOST, Readers
from benchmarks.load.remote import at_once, remote
from benchmarks.load.tickets import Tickets
from benchmarks.load.traders import Traders, Way
from benchmarks.load.websocket import WebSocket
from tests.support.processes import Server
from tests.support.waiting import eventually

REPEATS = 3
REST, OVERLOAD = "at rest", "overloaded"
WAYS: tuple[Way, ...] = ("socket", "http")
TRADERS = 20
READERS = 200


class Sizes(Struct):
    #: The route that is read.
    path: str = "/api/portfolio"
    #: How many times what the process carries is offered.
    times: float = 5
    seconds: float = 10
    #: By each way.
    orders_a_second: float = 25


SMALL = Sizes(seconds=5)


class PriceClock(WebSocket):
    """Notes when prices come."""

    def __init__(self) -> None:
        self._times: list[float] = []

    async def follow(self, port: int, token: str, idxs: list[int]) -> None:
        await self.connect(await Tickets(port).socket_url(token))
        for idx in idxs:
            self.send(b'{"action":"subscribe","idx":%d}' % idx)

    def on_prices(self, frames: bytes) -> None:
        self._times.append(time.monotonic())

    async def longest_gap_ms(self, seconds: float) -> float:
        self._times = [time.monotonic()]
        await asyncio.sleep(seconds)
        return max(end - start for start, end in pairwise([*self._times, time.monotonic()])) * 1000


def run(sizes: Sizes, repeats: int) -> None:
    with ExitStack() as stack:
        league = stack.enter_context(
            servers.fresh_league(stack.enter_context(servers.fresh_stores()))
        )
        server = league.serve(FTL_SIMULATED_MATCHES="true")
        port, idxs = servers.port_of(server), _players_in_play(server)
        player = server.admin().add_instrument()["id"]
        clock, readers = (
            stack.enter_context(remote(PriceClock)),
            stack.enter_context(remote(Readers)),
        )
        clock.call(PriceClock.follow, port, servers.sign_up(server, 1)[0], idxs)
        readers.call(Readers.aim, port, sizes.path, servers.sign_up(server, READERS))
        traders = [stack.enter_context(remote(Traders)) for _ in WAYS]
        for way, each in zip(WAYS, traders, strict=True):
            each.call(Traders.connect, way, port, servers.sign_up(server, TRADERS), player, 1)

        readers.call(Readers.flat_out, READERS, 1)
        carried = readers.call(Readers.flat_out, READERS, sizes.seconds / 2)
        report("reads a second, flat out", carried)

        def measure(read_rate: float) -> Figures:
            calls: list[Any] = [
                partial(readers.call, Readers.at_rate, read_rate, sizes.seconds),
                partial(clock.call, PriceClock.longest_gap_ms, sizes.seconds),
            ]
            ordering = Traders.at_rate, sizes.orders_a_second, sizes.seconds
            calls += [partial(each.call, *ordering) for each in traders]
            results: list[Any] = at_once(calls)
            (statuses, waits), gap_ms, *orders = results
            if other := statuses.keys() - {200, 503, LOST}:
                raise Failed(f"a read was answered {other.pop()}")
            figures = {"longest gap between prices, ms": gap_ms}
            for way, (p50, p99) in zip(WAYS, orders, strict=True):
                figures |= {f"{way} order p50 ms": p50, f"{way} order p99 ms": p99}
            if read_rate:
                figures |= {
                    "reads offered a second": statuses.total() / sizes.seconds,
                    "reads served a second": statuses[200] / sizes.seconds,
                    "reads shed a second": statuses[503] / sizes.seconds,
                    "reads with no answer": statuses[LOST],
                    "served read p50 ms": percentile(waits, 50),
                }
            return figures

        rates = {REST: 0, OVERLOAD: sizes.times * carried}
        results = compare({name: partial(measure, rate) for name, rate in rates.items()}, repeats)
        for figure in (f"{way} order {part} ms" for way in WAYS for part in ("p50", "p99")):
            results.ratio(figure, OVERLOAD, REST)
        results.ratio("longest gap between prices, ms", OVERLOAD, REST, at_most=2)
        offered = results.median(OVERLOAD, "reads offered a second")
        report("times what it carries that were offered", offered / carried)
        report("orders refused, or answered before their commit", _orders_failed(server), at_most=0)
        servers.check_audit(league)


def _players_in_play(server: Server) -> list[int]:
    visitor = server.visitor()
    eventually(lambda: visitor.get("/api/watch")["inPlay"])
    return [each["idx"] for each in visitor.get("/api/instruments")["instruments"]]


def _orders_failed(server: Server) -> float:
    """By the server's own count. The traders also end the run at the first that they see."""
    names = "ftl_orders_refused_total", "ftl_orders_not_durable_total"
    lines = server.visitor().http.get("/metrics").text.splitlines()
    wanted = (*names, 'ftl_requests_shed_total{lane="order"}')
    return sum(float(line.rpartition(" ")[2]) for line in lines if line.startswith(wanted))
