"""Durable orders over the socket, in batches and one by one, beside FastAPI and an empty route.

Ours is one `ftl serve` process with every role, so it also flushes the journal, and tells each
socket's user of their new entry and portfolio. Every server has the same number of orders in
flight, half of them opens and half closes, all on one player. First each is driven flat out. Then
the socket, batches and FastAPI are given one fixed rate, a share of the most that FastAPI managed.

It is all done with new accounts, and again with accounts that have grown: those hold many more
positions throughout, spread over the players of a match.
"""

from contextlib import ExitStack
from functools import partial
from typing import NamedTuple, cast

import psutil
from msgspec import Struct

from benchmarks import servers
from benchmarks.harness import Failed, Figures, Results, chosen, compare, console, heading
from benchmarks.load.remote import Remote, remote
from benchmarks.load.traders import Traders, Way
from tests.support.clients import request_id
from tests.support.processes import FTL, Server

SOCKET, BATCH, HTTP, FASTAPI, EMPTY = "socket", "batch", "http", "fastapi", "empty"
#: These go the same way as another, with API keys in place of tokens.
WITH_KEYS = {"socket-key": SOCKET, "http-key": HTTP}
CONTENDERS = (SOCKET, BATCH, HTTP, *WITH_KEYS, FASTAPI, EMPTY)
RATE = "orders a second"
#: Each of ours, its peer, and how many times the peer's rate it should reach.
TARGETS = [(SOCKET, FASTAPI, 3.5), (BATCH, FASTAPI, 5), (HTTP, EMPTY, 0.9), (HTTP, FASTAPI, None)]
TARGETS += [(name, way, None) for name, way in WITH_KEYS.items()]
REPEATS = 3
PLAYERS = 22
WARM_UP_SECONDS = 1


class Sizes(Struct):
    in_flight: int = 200
    batch: int = 20
    seconds: float = 3
    #: The fixed rate, as a share of FastAPI's most. 0 leaves that part out.
    load: float = 0.7
    #: Also "socket-key" and "http-key".
    contenders: str = ",".join(name for name in CONTENDERS if name not in WITH_KEYS)
    accounts: str = "new,grown"
    #: The positions that a grown account holds.
    grown: int = 90


SMALL = Sizes(in_flight=40, seconds=2)


class Market(NamedTuple):
    """Users to trade as, and the player to trade."""

    tokens: list[str]
    player: str


class Contender(NamedTuple):
    traders: Remote[Traders]
    process: psutil.Process


def run(sizes: Sizes, repeats: int) -> None:
    names = chosen(sizes.contenders, CONTENDERS)
    for accounts in chosen(sizes.accounts, ("new", "grown")):
        held = sizes.grown if accounts == "grown" else 0
        # One by one, it is the HTTP server that is measured, whatever the account holds.
        racing = [name for name in names if not held or name not in (HTTP, EMPTY, *WITH_KEYS)]
        if racing:
            heading(f"With accounts that hold {held} other positions")
            _run_with(held, racing, sizes, repeats)


def _run_with(held: int, names: list[str], sizes: Sizes, repeats: int) -> None:
    with ExitStack() as stack:
        stores = stack.enter_context(servers.fresh_stores())
        our_league = stack.enter_context(servers.fresh_league(stores))
        peer_league = stack.enter_context(servers.fresh_league(stores))
        # FastAPI calls the checkout's scripts, which read only the checkout's keys.
        peer_league.ftl = FTL
        for league in (our_league, peer_league):
            league.env["FTL_MAX_OPEN_POSITIONS"] = 200

        def enter(way: Way, process: psutil.Process, port: int, market: Market) -> Contender:
            traders = stack.enter_context(remote(Traders))
            traders.call(Traders.connect, way, port, *market, sizes.batch)
            traders.call(Traders.flat_out, WARM_UP_SECONDS)
            return Contender(traders, process)

        contenders = {}
        peers = {FASTAPI: "fastapi_orders", EMPTY: "empty_quart"}
        if peers.keys() & names:
            loader = peer_league.serve()
            theirs = _open_market(loader, sizes.in_flight, held)
            loader.stop()
        server = our_league.serve()
        ours = psutil.Process(server.process.pid), servers.port_of(server)
        for name in names:
            if name in peers:
                peer = stack.enter_context(servers.peer(peers[name], peer_league.environment()))
                contenders[name] = enter("http", *peer, theirs)
            elif name in WITH_KEYS:
                market = _with_keys(server, _open_market(server, sizes.in_flight, held))
                contenders[name] = enter(cast(Way, WITH_KEYS[name]), *ours, market)
            else:
                users = max(sizes.in_flight // sizes.batch, 1) if name == BATCH else sizes.in_flight
                contenders[name] = enter(name, *ours, _open_market(server, users, held))

        most = _flat_out(contenders, sizes, repeats)
        if sizes.load:
            _at_fixed_rates(contenders, most, sizes, repeats)
        servers.check_audit(our_league)


def _open_market(server: Server, users: int, held: int) -> Market:
    admin, tokens = server.admin(), servers.sign_up(server, users)
    players = [admin.add_instrument()["id"] for _ in range(PLAYERS if held else 1)]
    opening = {"action": "open", "direction": "long", "lotSize": 0.1}
    for token in tokens if held else ():
        orders = [
            {**opening, "instrumentId": players[number % PLAYERS], "clientRequestId": request_id()}
            for number in range(held)
        ]
        headers = {"Authorization": f"Bearer {token}"}
        reply = admin.call("POST", "/api/batch", json={"orders": orders}, headers=headers)
        if refused := [result for result in reply["results"] if result["status"] != 200]:
            raise Failed(f"an order was answered {refused[0]}")
    return Market(tokens, players[0])


def _with_keys(server: Server, market: Market) -> Market:
    client, body = server.visitor(), {"name": "Benchmark", "scope": "trade"}
    keys = [
        client.call("POST", "/api/keys", json=body, headers={"Authorization": f"Bearer {token}"})
        for token in market.tokens
    ]
    return Market([made["key"] for made in keys], market.player)


def _flat_out(contenders: dict[str, Contender], sizes: Sizes, repeats: int) -> Results:
    def measure(traders: Remote[Traders], process: psutil.Process) -> Figures:
        before = servers.cpu_seconds(process)
        done, seconds = traders.call(Traders.flat_out, sizes.seconds)
        spent = servers.cpu_seconds(process) - before
        return {RATE: done / seconds, "its process's CPU µs an order": spent / done * 1e6}

    most = compare({name: partial(measure, *each) for name, each in contenders.items()}, repeats)
    for ours, peer, target in TARGETS:
        if ours in contenders and peer in contenders:
            most.ratio(RATE, ours, peer, at_least=target)
    return most


def _at_fixed_rates(
    contenders: dict[str, Contender], most: Results, sizes: Sizes, repeats: int
) -> None:
    def measure(name: str, rate: float) -> Figures:
        p50, p99 = contenders[name].traders.call(Traders.at_rate, rate, sizes.seconds)
        return {"p50 ms": p50, "p99 ms": p99}

    ours = [name for name in (SOCKET, BATCH) if name in contenders]
    if FASTAPI not in contenders or not ours:
        return
    rate = sizes.load * most.median(FASTAPI, RATE)
    console.print(f"\nAt {rate:,.0f} {RATE}:")
    waits = compare({name: partial(measure, name, rate) for name in (*ours, FASTAPI)}, repeats)
    for name in ours:
        waits.ratio("p50 ms", name, FASTAPI, at_most=2 if name == SOCKET else None)
        waits.ratio("p99 ms", name, FASTAPI, at_most=1 if name == SOCKET else None)
