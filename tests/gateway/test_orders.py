import json

import pytest
import trio
from wsproto.events import BytesMessage, CloseConnection

from ftl_actors.lua import matches
from ftl_actors.trading.executor import SentOrder
from tests.support.sockets import both_ports
from tests.support.waiting import until


def opening(player, request_id, **fields):
    order = {"action": "open", "instrumentId": player, "direction": "long", "lotSize": 1}
    return json.dumps({**order, "clientRequestId": request_id, **fields})


def hold_orders(monkeypatch):
    """Orders stay in flight until the event that this returns is set."""
    released, was_carried_out = trio.Event(), SentOrder.was_carried_out

    async def held(sent):
        await released.wait()
        return await was_carried_out(sent)

    monkeypatch.setattr(SentOrder, "was_carried_out", held)
    return released


@both_ports
async def test_orders_get_the_status_and_body_of_http(game, port):
    player = await game.player(142.5)
    async with game.serving(port):
        client = await game.connect(await game.fan())
        order = {"instrumentId": player, "direction": "long", "lotSize": 1, "clientRequestId": "é1"}
        opened = await client.order("open", **order)
        assert (opened["status"], opened["body"]["marginRequired"]) == (200, 71.25)
        again = await client.order("open", **order)
        assert again["body"]["replayed"]
        assert again["body"]["positionId"] == opened["body"]["positionId"]

        await game.price(player, 150)
        closed = await client.order("close", positionId=opened["body"]["positionId"])
        assert (closed["body"]["realizedPnl"], closed["body"]["balance"]) == (37.5, 10_037.5)
        bought = await client.order("trade", instrumentId=player, side="BUY", shares=1)
        assert bought["body"]["total"] == 150

        refused = await client.order("open", **order | {"lotSize": 900, "clientRequestId": "2"})
        assert (refused["status"], refused["body"]["error"]) == (422, "insufficient_free_margin")


@both_ports
async def test_many_orders_may_be_in_flight_but_not_one_past_the_limit(game, port, monkeypatch):
    player, fan = await game.player(10), await game.fan()
    released = hold_orders(monkeypatch)
    async with game.serving(port, orders_in_flight=40):
        client = await game.connect(fan)
        await client.send_text(*(opening(player, str(number)) for number in range(41)))
        refused = await client.expect("result")
        assert (refused["clientRequestId"], refused["status"]) == ("40", 429)
        released.set()
        for number in range(40):
            await client.expect("result", clientRequestId=str(number), status=200)
        await client.send_text(opening(player, "40"))
        await client.expect("result", clientRequestId="40", status=200)
    assert len((await fan.portfolio())["positions"]) == 41


async def test_an_overloaded_process_sheds_orders(game, monkeypatch):
    player = await game.player()
    released = hold_orders(monkeypatch)
    async with game.serving(orders_in_process=1):
        first, second = [await game.connect(fan) for fan in await game.fans(2)]
        await first.send_text(opening(player, "a"))
        assert await first.so_far("result") == []
        await second.send_text(opening(player, "b"))
        await second.expect("result", status=503)
        released.set()
        await first.expect("result", status=200)


@both_ports
async def test_hanging_up_cancels_no_order(game, port, monkeypatch):
    player, fan = await game.player(), await game.fan()
    released = hold_orders(monkeypatch)
    async with game.serving(port):
        client = await game.connect(fan)
        await client.send_text(*(opening(player, name) for name in "abc"))
        await client.write(CloseConnection(1000))
        assert (await client.closed_with())[0] == 1000
        released.set()

        async def all_opened():
            return len((await fan.portfolio())["positions"]) == 3

        await until(all_opened)


async def test_shutdown_answers_orders_in_flight_and_refuses_new_ones(game, monkeypatch):
    monkeypatch.setattr("ftl_actors.gateway.hub.SHUTDOWN_STEP_SECONDS", 60)
    player = await game.player()
    released = hold_orders(monkeypatch)
    async with game.serving(), trio.open_nursery() as nursery:
        client = await game.connect(await game.fan())
        await client.send_text(opening(player, "early"))
        await client.so_far("result")
        nursery.start_soon(game.hub.shut_down)
        await trio.lowlevel.checkpoint()
        await client.send_text(opening(player, "late"))
        await client.expect("result", clientRequestId="late", status=503)
        released.set()
        await client.expect("result", clientRequestId="early", status=200)
        assert await client.closed_with() == (1012, "restarting")


@pytest.mark.parametrize("step", ["send", "decide"])
async def test_an_order_that_hits_a_bug_is_answered_and_the_socket_lives(game, monkeypatch, step):
    async with game.serving():
        client = await game.connect(await game.fan())
        with monkeypatch.context() as broken:
            broken.setattr(game.executor, step, None)
            await client.send_text(opening("anyone", "a"))
            await client.expect("result", status=503)
        await client.send_text(opening(await game.player(), "a"))
        await client.expect("result", status=200)


@both_ports
async def test_bad_input_is_named_and_changes_nothing(game, port):
    player, fan = await game.player(), await game.fan()
    async with game.serving(port):
        client = await game.connect(fan)
        for field, value in (
            ("lotSize", -1),
            ("lotSize", 0.001),
            ("lotSize", "1"),
            ("lotSize", [[[1]]]),
            ("direction", "up"),
            ("stoploss", 90),
        ):
            await client.send_text(opening(player, "bad", **{field: value}))
            result = await client.expect("result", clientRequestId="bad", status=400)
            assert (result["body"]["error"], result["body"]["field"]) == ("invalid_request", field)

        for text, field in (
            ("", "message"),
            ("{", "message"),
            ('{"a":' * 10_000, "message"),
            ('{"action": "resume", "\\ud800": 1}', "message"),
            ("[]", "message"),
            ("{}", "action"),
            ('{"action": "dance"}', "action"),
            ('{"action": "subscribe"}', "idx"),
            ('{"action": "subscribe", "idx": 1, "matchId": "m"}', "idx"),
            ('{"action": "subscribe", "idx": true}', "idx"),
            ('{"action": "resume", "after": -1}', "after"),
            ('{"action": "resume", "after": 99999999999999999999}', "after"),
            (opening(player, 7), "clientRequestId"),
        ):
            await client.send_text(text)
            error = await client.expect("error", error="invalid_request")
            assert error.get("field") == field, text[:50]

        await client.write(BytesMessage(opening(player, "binary").encode()))
        assert "text" in (await client.expect("error"))["message"]
    assert len(await fan.ledger()) == 1


async def test_delayed_orders_that_are_sent_together_keep_their_order(game):
    fan, player = await game.fan(), await game.player(100)
    await game.set(in_play_delay_seconds=1, feed_stale_seconds=600)
    await matches.start(game.redis, await game.match(player))
    sizes = list(range(1, 11))
    async with game.serving():
        client = await game.connect(fan)
        await client.send_text(*(opening(player, str(size), lotSize=size) for size in sizes))
        for _ in sizes:
            await client.expect("result", status=200)
    assert [entry["lotSize"] for entry in (await fan.ledger())[1:]] == sizes


async def test_orders_keep_their_turn_while_their_wallet_is_loaded(game):
    fan, player = await game.fan(), await game.player(100)
    sizes = list(range(1, 11))
    async with game.serving():
        client = await game.connect(fan)
        await game.committed()
        await game.redis.command("DEL", game.redis.key(f"account:{fan.id}"))
        await client.send_text(*(opening(player, str(size), lotSize=size) for size in sizes))
        for _ in sizes:
            await client.expect("result", status=200)
    assert [entry["lotSize"] for entry in (await fan.ledger())[1:]] == sizes
