"""The client against a real server."""

import inspect
import json
import subprocess
import sys
from decimal import Decimal
from fractions import Fraction

import anyio
import msgpack
import numpy
import pytest

from ftl_actors import refusals
from ftl_actors.client import AsyncClient, Client, calls, errors, orders, replies
from ftl_actors.client.repeating import Repeater
from ftl_actors.client.stream import FINAL_CODES
from ftl_actors.client.websocket import WebSocket
from ftl_actors.gateway.close_codes import Close
from tests.support.waiting import PATIENCE_SECONDS


@pytest.fixture
def client(server):
    with Client(server.url, server.sign_in().token) as client:
        yield client


def test_positions_are_opened_changed_and_closed(client, admin):
    player = client.instrument(admin.add_instrument(100)["id"])
    assert player in client.instruments()
    assert client.preview(player.id, "long", 2).margin_required == 100

    opened = client.open(player.id, "long", lots=2, stop_loss=95, take_profit=120)
    changed = client.amend(opened.position_id, take_profit=None, trailing_stop=8)
    assert (changed.stop_loss, changed.take_profit, changed.trailing_stop) == (95, None, 8)
    admin.set_price(player.id, 110)
    assert client.close(opened.position_id, 0.5).remaining_lots == 1.5
    assert [each.unrealized_pnl for each in client.positions()] == [75]
    assert client.close(opened.position_id).balance == client.portfolio().balance == 10_100
    assert [each.closed_by for each in client.positions("closed")] == ["user"]
    assert client.candles(player.id)[-1].close == 110


def test_shares_and_entry_orders_and_every_page_of_a_list(client, admin, monkeypatch):
    monkeypatch.setattr(calls, "PAGE", 2)
    player = admin.add_instrument(100, k=0)["id"]
    assert client.buy(player, 3).total == 300
    assert client.sell(player, 1).total == client.sell(player, 1).total == 100
    assert [each.shares for each in client.portfolio().holdings] == [1]
    assert [each.side for each in client.trades()] == ["SELL", "SELL", "BUY"]

    order = client.place(player, "long", 1, type="limit", trigger_price=90)
    assert client.entry_orders() == [order]
    assert client.cancel(order.order_id).status == "cancelled"
    assert client.entry_orders() == []
    assert [each.seq for each in client.ledger(after=1)] == [2, 3, 4, 5, 6]


def test_an_order_with_the_same_request_id_happens_once(client, admin):
    player = admin.add_instrument()["id"]
    first, again = (client.open(player, "long", 1, request_id="mine") for _ in range(2))
    assert first == again
    assert len(client.positions()) == 1


def test_refusals_are_typed_and_carry_their_figures(client, server, admin):
    player = admin.add_instrument(100)["id"]
    with pytest.raises(errors.PriceMoved) as moved:
        client.open(player, "long", 1, price=90)
    assert moved.value.price == 100
    with pytest.raises(errors.InvalidRequest, match=r"multiple of 0\.01") as invalid:
        client.open(player, "long", 0.001)
    assert (invalid.value.code, invalid.value.field) == ("invalid_request", "lotSize")
    with pytest.raises(errors.InsufficientFreeMargin):
        client.open(player, "long", 999)
    with pytest.raises(errors.NotFound):
        client.instrument("../portfolio?")
    with pytest.raises(ValueError, match="Out of range"):
        client.open(player, "long", 1, stop_loss=float("nan"))
    with Client(server.url, "wrong") as stranger, pytest.raises(errors.Unauthorized):
        stranger.open(player, "long", 1)
    assert client.positions() == []


async def first(stream, kind, where=lambda message: True):
    async for message in stream:
        if isinstance(message, kind) and where(message):
            return message
    raise AssertionError("the stream ended")


@pytest.mark.parametrize("backend", ["trio", "asyncio"])
def test_the_stream_brings_prices_events_and_the_account(server, admin, backend):
    player = admin.add_instrument(100)["id"]
    match = admin.post("/api/admin/matches", home="A", away="B", instrumentIds=[player])["id"]
    fan = server.sign_in()

    async def follow():
        async with AsyncClient(server.url, fan.token) as client, client.stream() as stream:
            assert (await first(stream, replies.Funds)).balance == 10_000
            await stream.subscribe(player)
            assert (await first(stream, replies.Price)).instrument_id == player
            opened = await client.open(player, "long", 1)
            assert (await first(stream, replies.LedgerEntry)).position_id == opened.position_id

            await stream.subscribe_match(match)
            admin.post(f"/api/admin/matches/{match}/start")
            admin.order(f"/api/admin/matches/{match}/events", instrumentId=player, action="goal")
            update = await first(stream, replies.MatchUpdate, lambda each: each.events)
            assert update.events == (await client.match(match)).events
            assert match in [each.id for each in await client.matches()]

            admin.post(f"/api/admin/matches/{match}/finish")
            await first(stream, replies.MatchUpdate, lambda each: each.match.state == "settled")
            admin.post(f"/api/admin/users/{fan.id}/suspend")
            await first(stream, ())

    async def patiently():
        with anyio.fail_after(PATIENCE_SECONDS):
            await follow()

    with pytest.raises(errors.StreamClosed, match="suspended"):
        anyio.run(patiently, backend=backend)


async def test_the_stream_goes_on_through_a_restart_and_a_new_season(server, admin):
    player, fan = admin.add_instrument(100)["id"], server.sign_in()
    with anyio.fail_after(PATIENCE_SECONDS):
        async with AsyncClient(server.url, fan.token) as client, client.stream(after=0) as stream:
            await client.open(player, "long", 180)
            admin.set_price(player, 80)
            fan.order("/api/me/restart")
            await client.open(player, "long", 1)
            admin.post("/api/admin/seasons", name="Next")
            entries = []
            while not entries or entries[-1].type != "season_start":
                entries.append(await first(stream, replies.LedgerEntry))
            assert entries == await client.ledger()
            assert "restart" in [each.type for each in entries]
            assert entries[-2].closed_by == "season_end"
            assert (await client.positions("closed"))[0].closed_by == "season_end"


async def test_a_key_does_what_its_scope_allows_until_it_is_revoked(server, admin):
    player, fan = admin.add_instrument()["id"], server.sign_in()
    made = fan.post("/api/keys", name="Watcher", scope="read")
    with anyio.fail_after(PATIENCE_SECONDS):
        async with AsyncClient(server.url, made["key"]) as client, client.stream() as stream:
            await first(stream, replies.Funds)
            with pytest.raises(errors.Forbidden):
                await client.open(player, "long", 1)
            fan.call("DELETE", f"/api/keys/{made['id']}")
            with pytest.raises(errors.StreamClosed, match="revoked"):
                await first(stream, ())


async def test_the_stream_copes_with_what_a_newer_server_may_send(server, admin, monkeypatch):
    player = admin.add_instrument(100)
    entry = {"seq": 2, "type": "dividend", "amount": 1, "balance": 10_001, "at": 0, "rate": 0.1}
    frames = [
        json.dumps({"type": "weather", "rain": True}),
        json.dumps({"type": "account", "entry": entry, "more": []}),
        msgpack.packb([player["idx"], 101.5, 0, 9, "more"]),
    ]

    async def receive(_):
        return [frames.pop(0)]

    monkeypatch.setattr(WebSocket, "receive", receive)
    token = server.sign_in().token
    async with AsyncClient(server.url, token) as client, client.stream(after=1) as stream:
        assert await anext(stream) == replies.LedgerEntry(2, "dividend", 1, 10_001, 0)
        assert await anext(stream) == replies.Price(player["id"], 101.5, 0, "unknown")


def test_both_clients_have_every_call():
    def calls_of(kind):
        return {name for name, _ in inspect.getmembers(kind, callable) if name[0] != "_"}

    assert calls_of(AsyncClient) - calls_of(Client) == {"stream"}


def test_any_real_number_will_do(client, admin):
    player = admin.add_instrument(100)["id"]
    for lots in (numpy.int64(2), numpy.float32(0.1), Decimal("0.3"), Fraction(1, 4)):
        assert client.preview(player, "long", lots).price == 100
        opened = client.open(
            player, "long", lots, stop_loss=Decimal("95.5"), price=numpy.uint8(100)
        )
        amended = client.amend(opened.position_id, take_profit=numpy.float32(110.1))
        assert (amended.stop_loss, amended.take_profit) == (95.5, 110.1)
    assert [each.lot_size for each in client.positions()] == [2, 0.1, 0.3, 0.25]
    assert client.buy(player, numpy.int32(3), limit_price=Decimal(101)).total == 300


def test_a_batch_gives_each_order_its_reply_or_its_error_and_is_safe_to_repeat(client, admin):
    player = admin.add_instrument(100)["id"]
    batch = [orders.buy(player, 2), orders.close("none"), orders.open(player, "long", Decimal(1))]
    for _ in range(2):
        kinds = [type(each) for each in client.batch(batch)]
        assert kinds == [replies.Traded, errors.NotFound, replies.Opened]
    assert len(client.ledger()) == 3
    with pytest.raises(errors.InvalidRequest, match="100"):
        client.batch([orders.buy(player, 1) for _ in range(101)])


@pytest.mark.parametrize("backend", ["trio", "asyncio"])
@pytest.mark.parametrize("drop", [None, "before the order", "after the order"])
def test_orders_go_over_the_socket_and_happen_once_if_it_drops(
    server, admin, monkeypatch, backend, drop
):
    player, fan = admin.add_instrument(1)["id"], server.sign_in()
    send_text, attempt = WebSocket.send_text, Repeater._attempt
    by_socket, by_http, made, heard = [], [], [], []

    async def send_or_drop(socket, text):
        by_socket.extend([text] * ('"trade"' in text))
        drops = drop and '"trade"' in text and len(by_socket) == 5
        if not (drops and drop == "before the order"):
            await send_text(socket, text)
        if drops:
            await socket.close()

    async def note(repeater, request):
        by_http.extend([request] * (request.url.path == "/api/trades"))
        return await attempt(repeater, request)

    async def trade(client):
        for _ in range(3):
            made.append((await client.buy(player, 1)).trade_id)

    async def main():
        async with AsyncClient(server.url, fan.token) as client, client.stream() as stream:
            with anyio.fail_after(PATIENCE_SECONDS):
                # Nobody is reading the stream yet.
                with pytest.raises(errors.InsufficientShares):
                    await client.sell(player, 1)
                async with anyio.create_task_group() as tasks:
                    for _ in range(4):
                        tasks.start_soon(trade, client)
                    while len(heard) < 12:
                        heard.append((await first(stream, replies.LedgerEntry)).trade_id)

    monkeypatch.setattr(WebSocket, "send_text", send_or_drop)
    monkeypatch.setattr(Repeater, "_attempt", note)
    anyio.run(main, backend=backend)
    assert sorted(made) == sorted(heard) == sorted(each["tradeId"] for each in fan.ledger()[1:])
    assert bool(by_http) == bool(drop)


def test_the_clients_codes_are_the_servers():
    assert errors.Refusal._classes.keys() <= refusals.CATALOGUE.keys()
    for close in Close:
        assert close.code < 4000 or close.reconnect == (close.code not in FINAL_CODES)


def test_importing_the_client_imports_nothing_of_the_server():
    program = "import sys, ftl_actors.client; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    assert {name.split(".")[1] for name in loaded if name.startswith("ftl_actors.")} == {"client"}
    assert {"quart", "hypercorn", "redis", "asyncpg"}.isdisjoint(loaded)
