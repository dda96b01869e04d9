from functools import partial

import pytest
import trio

from ftl_actors.instrument import admin
from ftl_actors.instrument.full_time import blow_whistle
from ftl_actors.lua import instruments, matches
from ftl_actors.refusals import Refusal
from tests.game_fixtures import open_pitch, outcomes
from tests.support.waiting import expecting


@pytest.mark.parametrize(("mode", "price"), [("market", 110.3), ("fair", 110)])
async def test_everyone_is_paid_at_one_price(pitch, mode, price):
    await pitch.set(settle_price=mode, min_hold_seconds=180, sell_cooldown_seconds=60)
    fans, player = await pitch.fans(45), await pitch.player(100, k_mod=0.02, k=0.01)
    for place, fan in enumerate(fans):
        await fan.open(player, "long" if place % 3 else "short")
        await fan.trade(player, "BUY", 2)
    await pitch.price(player, 110)
    await pitch.full_time(player)

    for fan in fans:
        sale, close = (await fan.ledger())[-2:]
        assert (sale["closedBy"], sale["amount"]) == ("auto_exit_ft", 220)
        assert (close["closedBy"], close["price"]) == ("auto_exit_ft", price)
    view = await pitch.view(player)
    assert (view.state, view.base_price, view.price, view.share_price) == ("open", 110, 110, 110)


async def test_the_freeze_values_accounts_at_the_snapshot_and_cannot_be_lifted(pitch):
    await pitch.set(drain_ms=60_000)
    fan, player = await pitch.fan(), await pitch.player(100, k_mod=0.01)
    await fan.open(player, lots=100)
    await blow_whistle(pitch.game.redis, await pitch.match(player))
    attempts = [
        lambda: admin.switch(pitch.game.redis, pitch.game.replica, player, frozen=False),
        lambda: pitch.price(player, 50),
        lambda: fan.open(player),
    ]
    assert await outcomes(attempts) == ["frozen"] * 3
    assert (await fan.portfolio())["equity"] == 10_500


async def test_entry_orders_end_with_the_match(pitch):
    fan, player = await pitch.fan(), await pitch.player(100)
    order = {"type": "limit", "direction": "long", "triggerPrice": 90, "lotSize": 1}
    await fan.send("place", instrumentId=player, **order)
    await pitch.full_time(player)
    await pitch.price(player, 80)
    assert [(o["status"], o["reason"]) for o in await fan.orders()] == [("cancelled", "full_time")]


async def test_orders_fired_throughout_land_before_the_freeze_or_after_the_end(pitch):
    await pitch.set(drain_ms=50, starting_balance=1e6)
    fans, player = await pitch.fans(30), await pitch.player(10, k_mod=None)
    match_id = await pitch.match(player)
    for fan in fans:
        await fan.open(player)
        await fan.trade(player, "BUY", 1)
    refusals = []

    async def fire(fan):
        while True:
            try:
                await fan.open(player, lots=0.01)
                await fan.trade(player, "BUY", 1)
            except Refusal as refusal:
                refusals.append(refusal.code)

    async with trio.open_nursery() as nursery:
        for fan in fans[:10]:
            nursery.start_soon(fire, fan)
        await fans[-1].open(player)
        await blow_whistle(pitch.game.redis, match_id)
        await pitch.settled(match_id)
        nursery.cancel_scope.cancel()
    await pitch.committed()

    fetchval = pitch.game.postgres.fetchval
    frozen = await fetchval("SELECT entry FROM price_ticks WHERE source = 'full_time'")
    paid = await fetchval(
        """SELECT max(changed_entry) FROM wallets WHERE user_id = ANY($1)""",
        [fan.id for fan in fans[10:]],
    )
    assert "frozen" in refusals
    assert not await fetchval(
        """SELECT count(*) FROM (SELECT serial FROM cfd_positions
                                 UNION ALL SELECT serial FROM trades WHERE side = 'BUY') orders
           WHERE serial BETWEEN $1 AND $2""",
        *(frozen, paid),
    )
    assert not await fetchval(
        "SELECT count(*) FROM cfd_positions WHERE (serial < $1) <> (closed_at IS NOT NULL)", frozen
    )


@pytest.mark.parametrize("batches_done", range(3))
async def test_a_new_worker_finishes_what_a_crash_left_and_pays_nobody_twice(
    redis_url, database_url, league, batches_done
):
    async with open_pitch(redis_url, database_url, league) as pitch:
        fans, player = await pitch.fans(100), await pitch.player(100, k=0)
        await outcomes([partial(fan.open, player) for fan in fans])
        await outcomes([partial(fan.trade, player, "BUY", 1) for fan in fans])
        await pitch.price(player, 110)
        match_id = await pitch.match(player)

    async with open_pitch(redis_url, database_url, league, worker=False) as pitch:
        redis = pitch.game.redis
        await blow_whistle(redis, match_id)
        for _ in range(batches_done):
            await instruments.pay_batch(redis, player)
        assert (await pitch.view(player)).state == "frozen"
        async with trio.open_nursery() as nursery:
            await pitch.game.start_worker(nursery)
            await pitch.settled(match_id)
            await blow_whistle(redis, match_id)
            balances = await pitch.game.postgres.fetch("SELECT DISTINCT balance FROM wallets")
            assert [tuple(row) for row in balances] == [(1_006_000,)]
            assert await pitch.audit() == []
            nursery.cancel_scope.cancel()


async def test_a_player_is_in_one_match_at_a_time(pitch):
    player, redis = await pitch.player(), pitch.game.redis
    first, second = await pitch.match(player), await pitch.match(player)
    await matches.start(redis, first)
    attempts = [lambda: matches.start(redis, second), lambda: blow_whistle(redis, second)]
    assert await outcomes(attempts) == ["players_busy"] * 2
    await blow_whistle(redis, first)
    await pitch.settled(first)
    assert (await matches.start(redis, second)).value.state == "live"


@pytest.mark.parametrize("mode", ["market", "fair"])
async def test_nobody_is_paid_beyond_a_bound_that_was_lowered(pitch, mode):
    fan, player = await pitch.fan(), await pitch.player(200, k=0)
    await pitch.set(price_ceiling=100, settle_price=mode)
    await fan.trade(player, "BUY", 10)
    await fan.open(player)
    await pitch.full_time(player)
    assert (await fan.portfolio())["balance"] == 10_000


@pytest.mark.parametrize("how", ["looking", "ordering"])
async def test_a_fan_is_paid_first_without_waiting_for_the_crowd(pitch, how):
    await pitch.set(drain_ms=60_000)
    (fan, other), elsewhere = await pitch.fans(2), await pitch.player(100)
    players = [await pitch.player(100, k=0) for _ in range(2)]
    for player in players:
        await fan.open(player, lots=90)
        await other.open(player)
    await pitch.price(players[0], 110)
    await blow_whistle(pitch.game.redis, await pitch.match(*players))

    if how == "looking":
        assert (await fan.portfolio())["balance"] == 14_500
    else:
        assert (await fan.open(elsewhere, lots=280))["equity"] == 14_500
    paid = await pitch.game.postgres.fetch("SELECT user_id, reason FROM margin_events")
    assert [tuple(row) for row in paid] == [(fan.id, "auto_exit_ft")] * 2


async def test_full_time_touches_only_the_accounts_in_the_match(pitch):
    (fan, bystander), player, other = (
        await pitch.fans(2),
        await pitch.player(),
        await pitch.player(),
    )
    await fan.open(player)
    await bystander.open(other)
    redis = pitch.game.redis
    key = redis.key(f"account:{bystander.id}")
    kept = await redis.command("DUMP", key)
    # Any script that read this account would fail.
    await redis.command("SET", key, "not an account")
    await pitch.full_time(player)
    await redis.command("RESTORE", key, 0, kept, "REPLACE")
    assert [held["closedBy"] for held in await fan.closed()] == ["auto_exit_ft"]


async def test_two_matches_that_end_together_do_not_wait_for_each_other(pitch, monkeypatch):
    fan, slow, quick = await pitch.fan(), await pitch.player(), await pitch.player()
    await (await pitch.fan()).open(slow)
    await fan.open(quick)
    pay_batch, is_stuck, may_go_on = instruments.pay_batch, trio.Event(), trio.Event()

    async def stick_on_the_slow_one(redis, instrument_id):
        if instrument_id == slow:
            is_stuck.set()
            await may_go_on.wait()
        return await pay_batch(redis, instrument_id)

    monkeypatch.setattr(instruments, "pay_batch", stick_on_the_slow_one)
    slow_match = await pitch.match(slow)
    await blow_whistle(pitch.game.redis, slow_match)
    try:
        with expecting("the first match to start paying"):
            await is_stuck.wait()
        with expecting("the second match to settle while the first is stuck"):
            await pitch.full_time(quick)
        assert (await pitch.view(slow)).state == "frozen"
    finally:
        may_go_on.set()
    await pitch.settled(slow_match)
