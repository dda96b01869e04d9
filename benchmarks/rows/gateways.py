"""A gateway's CPU for its own fans, with one gateway and with four, while others trade or rest.

The gateway that is measured always has the same fans, who rest or trade at a fixed rate. The others
rest or trade the same player flat out: beside one gateway they use the API's process, and beside
four they are the fans of the other three. A busy game commits more orders at once, which hides some
of what others cost. So that cost is also taken by itself, while the gateway's own fans rest.
"""

import time
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from typing import Any

import psutil
from msgspec import Struct

from benchmarks import servers
from benchmarks.harness import Figures, compare, heading, report
from benchmarks.load.remote import Remote, at_once, remote
from benchmarks.load.traders import Traders, Way
from tests.support.processes import Server

CPU = "its CPU ms a second"
OWN_RATE, OTHERS_RATE = "its own orders a second", "others' orders a second"
NOBODY, OWN, OTHERS, BOTH = "nobody trades", "its own trade", "others trade", "both trade"
REPEATS = 3
BATCH = 20
WARM_UP_SECONDS = 1


class Sizes(Struct):
    #: On each gateway.
    fans: int = 500
    #: Orders a second, from the measured gateway's fans.
    rate: int = 200
    #: How many orders the others keep in flight between them.
    in_flight: int = 120
    seconds: float = 4


SMALL = Sizes(fans=50, seconds=2)


def run(sizes: Sizes, repeats: int) -> None:
    for gateways in (1, 4):
        heading(f"With {gateways} of them")
        _run_with(gateways, sizes, repeats)


def _run_with(gateways: int, sizes: Sizes, repeats: int) -> None:
    with ExitStack() as stack:
        league = stack.enter_context(
            servers.fresh_league(stack.enter_context(servers.fresh_stores()))
        )
        api = league.serve("--role", "api", "--role", "worker")
        player = api.admin().add_instrument()["id"]

        def join(traders: Remote[Traders], way: Way, count: int, gateway: Server | None) -> None:
            tokens, url = servers.sign_up(api, count), gateway and gateway.gateway_url
            traders.call(Traders.connect, way, servers.port_of(api), tokens, player, BATCH, url)

        own, others, idle = (stack.enter_context(remote(Traders)) for _ in range(3))
        measured, *rest = [league.serve("--role", "ws") for _ in range(gateways)]
        join(own, "socket", sizes.fans, measured)
        for gateway in rest:
            trading = min(sizes.in_flight // len(rest), sizes.fans)
            join(others, "socket", trading, gateway)
            join(idle, "socket", sizes.fans - trading, gateway)
        if not rest:
            join(others, "batch", max(sizes.in_flight // BATCH, 1), None)
        for traders in (own, others):
            traders.call(Traders.flat_out, WARM_UP_SECONDS)

        measure = partial(_measure, psutil.Process(measured.process.pid), own, sizes.seconds)
        contenders = {
            NOBODY: partial(measure, 0, None),
            OWN: partial(measure, sizes.rate, None),
            OTHERS: partial(measure, 0, others),
            BOTH: partial(measure, sizes.rate, others),
        }
        results = compare(contenders, repeats)
        results.ratio(CPU, BOTH, OWN, at_most=1.2)
        for_own, for_others = (
            (results.median(who, CPU) - results.median(NOBODY, CPU)) / results.median(who, rate)
            for who, rate in ((OWN, OWN_RATE), (OTHERS, OTHERS_RATE))
        )
        report("its CPU µs for one of its own orders", for_own * 1000)
        report("its CPU µs for an order elsewhere", for_others * 1000)
        report("the second as a % of the first", for_others / for_own * 100, at_most=2)
        servers.check_audit(league)


def _measure(
    gateway: psutil.Process,
    own: Remote[Traders],
    seconds: float,
    rate: int,
    others: Remote[Traders] | None,
) -> Figures:
    calls: list[Callable[[], Any]] = [
        partial(own.call, Traders.at_rate, rate, seconds) if rate else partial(time.sleep, seconds)
    ]
    if others:
        calls.append(partial(others.call, Traders.flat_out, seconds))
    started, before = time.monotonic(), servers.cpu_seconds(gateway)
    _, *elsewhere = at_once(calls)
    spent, took = servers.cpu_seconds(gateway) - before, time.monotonic() - started
    return {
        CPU: spent / took * 1000,
        OWN_RATE: rate * seconds / took,
        OTHERS_RATE: sum(done for done, _ in elsewhere) / took,
    }
