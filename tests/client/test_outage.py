"""The server is killed and Redis is emptied while clients trade and listen."""

import itertools
import threading
from concurrent.futures import ThreadPoolExecutor

import anyio
import redis

from ftl_actors.client import AsyncClient, Client, replies
from tests.support.processes import free_port
from tests.support.waiting import PATIENCE_SECONDS, eventually


class Listener:
    """It reads nothing while `reading` is clear, and cuts each read short, as a busy bot does."""

    def __init__(self):
        self.entries, self.events, self.prices = [], [], []
        self.is_ready, self.reading = threading.Event(), threading.Event()
        self.reading.set()

    async def listen(self, url, token, match, stop):
        async with AsyncClient(url, token) as client, client.stream(after=0) as stream:
            await stream.subscribe_match(match)
            self.is_ready.set()
            while not stop.is_set():
                await anyio.to_thread.run_sync(self.reading.wait, PATIENCE_SECONDS)
                with anyio.move_on_after(1):
                    self.note(await anext(stream))

    def note(self, message):
        match message:
            case replies.LedgerEntry():
                self.entries.append(message)
            case replies.MatchUpdate():
                self.events += message.events
            case replies.Price():
                self.prices.append(message.price)
            case replies.Funds():
                assert message.seq == len(self.entries)


def test_orders_happen_once_and_the_stream_neither_misses_nor_repeats(
    deployment, redis_url, league
):
    port = free_port()
    server = deployment.serve(PORT=port)
    url, admin, fan = server.url, server.admin(), server.sign_in()
    player, star = (admin.add_instrument(1, k=0)["id"] for _ in range(2))
    match = admin.post("/api/admin/matches", home="A", away="B", instrumentIds=[star])["id"]
    admin.post(f"/api/admin/matches/{match}/start")
    listeners = {"trio": Listener(), "asyncio": Listener()}
    made, orders_over, all_over = [], threading.Event(), threading.Event()

    def score():
        admin.order(f"/api/admin/matches/{match}/events", instrumentId=star, action="goal")

    def trade(client):
        for shares in itertools.cycle([1, 2]):
            if orders_over.wait(0.02):
                return
            made.append(client.buy(player, shares).trade_id)

    def wait_for_more_orders():
        wanted = len(made) + 10
        eventually(lambda: len(made) >= wanted or any(task.done() for task in tasks))

    with Client(url, fan.token) as client, ThreadPoolExecutor(5) as threads:
        try:
            tasks = [
                threads.submit(anyio.run, each.listen, url, fan.token, match, all_over, backend=on)
                for on, each in listeners.items()
            ]
            assert all(each.is_ready.wait(PATIENCE_SECONDS) for each in listeners.values())
            traders = [threads.submit(trade, client) for _ in range(3)]
            tasks += traders
            score()
            wait_for_more_orders()

            listeners["trio"].reading.clear()
            server.kill()
            with redis.Redis.from_url(redis_url, protocol=2) as store:
                assert store.delete(*store.keys(f"{{{league}}}:*"))
            deployment.serve(PORT=port)
            score()
            wait_for_more_orders()
            eventually(lambda: len(client.match(match).events) == 2)
            listeners["trio"].reading.set()

            orders_over.set()
            for trader in traders:
                trader.result()
            ledger, events = client.ledger(), client.match(match).events
            assert sorted(made) == sorted(each.trade_id for each in ledger if each.trade_id)
            for each in listeners.values():
                eventually(lambda each=each: len(each.entries) >= len(ledger) and each.events[1:])
                assert (each.entries, each.events) == (ledger, events)
                eventually(lambda each=each: each.prices[-1] > events[0].price)
        finally:
            for event in (orders_over, all_over, listeners["trio"].reading):
                event.set()
    for task in tasks:
        task.result()
    deployment.assert_audit_is_clean()
