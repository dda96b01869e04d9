"""Repeats, races, batches and the in-play delay."""

from types import SimpleNamespace

import msgspec
import pytest
import trio

from ftl_actors.instrument import admin
from ftl_actors.instrument.full_time import blow_whistle
from ftl_actors.lua import instruments, league, matches
from ftl_actors.refusals import Refusal
from ftl_actors.replica import commits
from ftl_actors.trading import executor, turns
from ftl_actors.trading.messages import parse_order
from tests.support.fan import Fan, outcomes
from tests.support.waiting import expecting, until

DELAY_SECONDS = 20


async def test_200_parallel_opens_never_pass_the_free_margin(game):
    fan, player = await game.fan(), await game.player(100)
    replies = await outcomes([lambda: fan.open(player, lots=3)] * 200)
    refused = [reply for reply in replies if isinstance(reply, str)]
    assert refused == ["insufficient_free_margin"] * 134
    portfolio = await fan.portfolio()
    assert (len(portfolio["positions"]), portfolio["freeMargin"]) == (66, 100)


async def test_50_parallel_copies_of_a_request_open_one_position(game):
    fan, player = await game.fan(), await game.player()
    replies = await outcomes([lambda: fan.open(player, clientRequestId="once")] * 50)
    assert sorted(reply["replayed"] for reply in replies) == [False] + [True] * 49
    assert all(reply["durable"] for reply in replies)
    assert len({reply["positionId"] for reply in replies}) == 1
    assert [entry["type"] for entry in await fan.ledger()] == ["opening_balance", "position_opened"]


async def test_a_committed_order_is_durable_though_its_announcement_is_unread(game, monkeypatch):
    fan, player = await game.fan(), await game.player()
    await game.committed()
    monkeypatch.setattr(game.commits, "take", lambda announcement: None)
    monkeypatch.setattr(executor, "DURABLE_SECONDS", 0)
    monkeypatch.setattr(commits, "REPLY_SECONDS", 30)
    fate = league.fate

    async def fate_after_the_flush(redis, receipt):
        async def is_flushed():
            return (await league.ping(redis)).committed >= receipt.entry

        await until(is_flushed)
        return await fate(redis, receipt)

    monkeypatch.setattr(league, "fate", fate_after_the_flush)
    assert (await fan.open(player))["durable"]


async def test_a_repeat_gets_the_first_reply_even_while_frozen(game):
    fan, player = await game.fan(), await game.player()
    first = await fan.open(player, clientRequestId="a")
    await game.price(player, 120)
    await admin.switch(game.redis, game.replica, player, frozen=True)
    assert await fan.open(player, clientRequestId="a") == {**first, "replayed": True}


async def test_an_id_belongs_to_one_body_and_one_user(game):
    (fan, other), player = await game.fans(2), await game.player()
    await fan.open(player, clientRequestId="a")
    assert (
        await outcomes(
            [
                lambda: fan.open(player, lots=2, clientRequestId="a"),
                lambda: fan.trade(player, "BUY", 1, clientRequestId="a"),
            ]
        )
        == ["idempotency_conflict"] * 2
    )
    assert not (await other.open(player, clientRequestId="a"))["replayed"]


async def test_a_refused_request_does_not_use_up_its_id(game):
    fan, player = await game.fan(), await game.player()
    with pytest.raises(Refusal):
        await fan.open(player, lots=999, clientRequestId="a")
    assert not (await fan.open(player, clientRequestId="a"))["replayed"]


async def test_a_batch_runs_in_order_and_a_refusal_keeps_its_place(game):
    fan, player = await game.fan(), await game.player()
    sides = ["SELL", "BUY", "SELL", "SELL"]
    trade = {"action": "trade", "instrumentId": player, "shares": 1}
    batch = [
        parse_order(msgspec.json.encode({**trade, "side": side, "clientRequestId": str(i)}))
        for i, side in enumerate(sides)
    ]
    results = await game.executor.submit_all(fan.id, batch)
    assert [isinstance(result, Refusal) for result in results] == [True, False, False, True]


async def test_a_missing_wallet_is_loaded_and_never_made_afresh(game):
    fan, player = await game.fan(), await game.player(100, k=0)
    await fan.trade(player, "BUY", 10)
    await game.redis.command("DEL", game.redis.key(f"account:{fan.id}"))
    assert (await fan.trade(player, "BUY", 10))["balance"] == 8_000
    assert await outcomes([lambda: Fan(game, "stranger").open(player)]) == ["unauthorized"]


async def test_a_round_trip_does_not_profit_from_its_own_impact(game):
    fan, player = await game.fan(), await game.player(100, k_mod=0.01)
    opened = await fan.open(player, lots=100)
    assert (await game.view(player)).price == 101
    assert (await fan.close(opened))["balance"] == 10_000


async def test_a_worse_price_gives_no_grace_back_and_is_not_held_to_once_the_grace_is_spent(game):
    fan, player = await game.fan(), await game.player(100)

    async def fill(client_price):
        return (await fan.open(player, lots=10, clientPrice=client_price))["openPrice"]

    asked = (99.6, 100.1, 99.8, 99.9, 100.1)
    assert [await fill(price) for price in asked] == [99.6, 100.1, 100, 99.9, 100]


@pytest.fixture
def end_delay(monkeypatch):
    """No delay ends before this is called, and none lasts after it."""
    ended = trio.Event()

    async def sleep_until(due):
        assert trio.current_time() < due <= trio.current_time() + DELAY_SECONDS
        with expecting("the test to end the delay"):
            await ended.wait()

    monkeypatch.setattr(turns, "trio", SimpleNamespace(Event=trio.Event, sleep_until=sleep_until))
    return ended.set


@pytest.fixture
async def in_play(game):
    player = await game.player(100)
    await game.set(in_play_delay_seconds=DELAY_SECONDS, feed_stale_seconds=600)
    await matches.start(game.redis, await game.match(player))
    return player


async def is_held(fan, request_id):
    redis = fan.game.redis
    await until(lambda: redis.command("HEXISTS", redis.key(f"held:{fan.id}"), request_id))


async def test_a_delayed_order_meets_the_price_as_it_then_stands(game, in_play, end_delay):
    fan = await game.fan()

    async def score():
        await is_held(fan, "plain")
        await is_held(fan, "priced")
        await game.price(in_play, 110)
        end_delay()

    plain, priced, _ = await outcomes(
        [
            lambda: fan.open(in_play, clientRequestId="plain"),
            lambda: fan.open(in_play, clientRequestId="priced", clientPrice=100),
            score,
        ]
    )
    assert (plain["openPrice"], priced) == (110, "PRICE_MOVED")


async def test_a_delayed_order_does_not_outlive_its_match(game, in_play, end_delay):
    fan, benched, redis = await game.fan(), await game.player(), game.redis
    [player] = await instruments.read(redis, [in_play])

    async def queue_behind():
        await is_held(fan, "late")
        return await fan.open(benched, clientRequestId="behind")

    async def whistle():
        await is_held(fan, "behind")
        await blow_whistle(redis, player.match_id)
        end_delay()

    late, behind, _ = await outcomes(
        [lambda: fan.open(in_play, clientRequestId="late"), queue_behind, whistle]
    )
    assert (late, behind["openPrice"]) == ("frozen", 100)
    assert (await fan.open(in_play))["openPrice"] == 100


async def test_a_delayed_order_cannot_be_taken_back(game, in_play, end_delay):
    fan, benched = await game.fan(), await game.player()
    async with trio.open_nursery() as connection:
        connection.start_soon(lambda: fan.open(in_play, clientRequestId="a"))
        await is_held(fan, "a")
        reuse = await outcomes([lambda: fan.open(benched, clientRequestId="a")])
        connection.cancel_scope.cancel()
        end_delay()
    assert reuse == ["idempotency_conflict"]
    assert [held["instrumentId"] for held in (await fan.portfolio())["positions"]] == [in_play]


async def test_stops_and_entry_orders_wait_too(game, in_play, end_delay):
    fan = await game.fan()
    await game.set(in_play_delay_seconds=0)
    opened = await fan.open(in_play)
    await game.set(in_play_delay_seconds=DELAY_SECONDS)
    entry = {"instrumentId": in_play, "direction": "long", "lotSize": 1, "type": "stop"}
    orders = {
        "amend": {"positionId": opened["positionId"], "stopLoss": 90},
        "place": {**entry, "triggerPrice": 120},
    }
    async with trio.open_nursery() as nursery:
        for action, fields in orders.items():
            nursery.start_soon(lambda a=action, f=fields: fan.send(a, clientRequestId=a, **f))
            await is_held(fan, action)
        end_delay()
    assert {"stops_changed", "order_placed"} <= {entry["type"] for entry in await fan.ledger()}


async def test_nothing_done_meanwhile_takes_a_waiting_orders_margin(game, in_play, end_delay):
    fan, benched = await game.fan(), await game.player(100)
    entry = {"instrumentId": benched, "direction": "long", "lotSize": 150}
    await fan.send("place", **entry, type="stop", triggerPrice=101)

    async def use_up_the_margin():
        await is_held(fan, "a")
        await game.price(benched, 101)
        return await outcomes(
            [
                lambda: fan.open(benched, lots=150, clientRequestId="b"),
                lambda: fan.trade(benched, "BUY", 90, clientRequestId="c"),
            ]
        )

    async def end_it():
        await is_held(fan, "b")
        await is_held(fan, "c")
        end_delay()

    waited, others, _ = await outcomes(
        [lambda: fan.open(in_play, lots=150, clientRequestId="a"), use_up_the_margin, end_it]
    )
    assert (waited["marginRequired"], others) == (7_500, ["insufficient_free_margin"] * 2)
    assert [(one["status"], one["reason"]) for one in await fan.orders()] == [
        ("rejected", "insufficient_free_margin")
    ]
    assert not await game.redis.command("EXISTS", game.redis.key(f"held:{fan.id}"))


async def test_a_batch_keeps_its_order_when_only_part_of_it_is_in_play(game, in_play):
    await game.set(in_play_delay_seconds=1)
    fan, benched = await game.fan(), await game.player(100)
    players = [benched, in_play, benched, in_play, benched]
    order = {"action": "open", "direction": "long", "lotSize": 1}
    batch = [
        parse_order(msgspec.json.encode({**order, "instrumentId": one, "clientRequestId": str(i)}))
        for i, one in enumerate(players)
    ]
    await game.executor.submit_all(fan.id, batch)
    assert [entry["instrumentId"] for entry in (await fan.ledger())[1:]] == players
