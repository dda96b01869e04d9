"""Durable orders over the socket, in batches and one by one, beside FastAPI and an empty route.

Ours is one `ftl serve` process with every role, so it also flushes the journal, and tells each
socket's user of their new entry and portfolio. Every server has the same number of orders in
flight, half of them opens and half closes, all on one player. First each is driven flat out. Then
each is given the same fixed rate as its peer, a share of the most that the peer managed.
"""

from contextlib import ExitStack
from functools import partial

import psutil
from msgspec import Struct

from benchmarks import servers
from benchmarks.harness import Figures, compare, console
from benchmarks.load.remote import Remote, remote
from benchmarks.load.traders import Traders, Way

SOCKET, BATCH, HTTP = "ftl socket", "ftl batch", "ftl HTTP"
FASTAPI, EMPTY = "FastAPI", "empty Quart-Trio"
RATE = "orders a second"
WARM_UP_SECONDS = 1


class Sizes(Struct):
    in_flight: int = 200
    batch: int = 20
    seconds: float = 5
    #: The fixed rate, as a share of a peer's most.
    load: float = 0.7


SMALL = Sizes(seconds=2)


def run(sizes: Sizes, repeats: int) -> None:
    with ExitStack() as stack:
        stores = stack.enter_context(servers.fresh_stores())
        our_league = stack.enter_context(servers.fresh_league(stores))
        peer_league = stack.enter_context(servers.fresh_league(stores))

        def crowd(way: Way, port: int, tokens: list[str], player: str) -> Remote[Traders]:
            traders = stack.enter_context(remote(Traders))
            traders.call(Traders.connect, way, port, tokens, player, sizes.batch)
            traders.call(Traders.flat_out, WARM_UP_SECONDS)
            return traders

        loader = peer_league.serve()
        theirs = servers.sign_up(loader, sizes.in_flight), loader.admin().add_instrument()["id"]
        loader.stop()
        fastapi, fastapi_port = stack.enter_context(
            servers.peer("fastapi_orders", peer_league.environment())
        )
        empty, empty_port = stack.enter_context(servers.peer("empty_quart"))
        server = our_league.serve()
        port, player = servers.port_of(server), server.admin().add_instrument()["id"]
        batches = max(sizes.in_flight // sizes.batch, 1)
        crowds = {
            SOCKET: crowd("socket", port, servers.sign_up(server, sizes.in_flight), player),
            BATCH: crowd("batch", port, servers.sign_up(server, batches), player),
            FASTAPI: crowd("http", fastapi_port, *theirs),
            HTTP: crowd("http", port, servers.sign_up(server, sizes.in_flight), player),
            EMPTY: crowd("http", empty_port, *theirs),
        }
        ours = dict.fromkeys([SOCKET, BATCH, HTTP], psutil.Process(server.process.pid))
        _race(crowds, {**ours, FASTAPI: fastapi, EMPTY: empty}, sizes, repeats)
        servers.check_audit(our_league)


def _race(
    crowds: dict[str, Remote[Traders]],
    processes: dict[str, psutil.Process],
    sizes: Sizes,
    repeats: int,
) -> None:
    def flat_out(name: str) -> Figures:
        before = servers.cpu_seconds(processes[name])
        done, seconds = crowds[name].call(Traders.flat_out, sizes.seconds)
        spent = servers.cpu_seconds(processes[name]) - before
        return {RATE: done / seconds, "its process's CPU µs an order": spent / done * 1e6}

    def at_rate(name: str, rate: float) -> Figures:
        p50, p99 = crowds[name].call(Traders.at_rate, rate, sizes.seconds)
        return {"p50 ms": p50, "p99 ms": p99}

    most = compare({name: partial(flat_out, name) for name in crowds}, repeats)
    most.ratio(RATE, SOCKET, FASTAPI, at_least=2)
    most.ratio(RATE, BATCH, FASTAPI, at_least=3)
    most.ratio(RATE, HTTP, EMPTY, at_least=0.75)
    most.ratio(RATE, HTTP, FASTAPI)

    for peer, ours in ((FASTAPI, [SOCKET, BATCH]), (EMPTY, [HTTP])):
        rate = sizes.load * most.median(peer, RATE)
        console.print(f"\nAt {rate:,.0f} {RATE}:")
        waits = compare({name: partial(at_rate, name, rate) for name in (*ours, peer)}, repeats)
        for name in ours:
            waits.ratio("p99 ms", name, peer, at_most=1 if name == SOCKET else None)
