from functools import partial
from types import SimpleNamespace

import pytest
import trio

from ftl_actors.instrument.full_time import FullTime, blow_whistle
from ftl_actors.lua import accounts, instruments, matches
from tests.support.fan import outcomes
from tests.support.game import open_game
from tests.support.waiting import expecting


@pytest.mark.parametrize(("mode", "price"), [("market", 110.3), ("fair", 110)])
async def test_everyone_is_paid_at_one_price(game, mode, price):
    await game.set(settle_price=mode, min_hold_seconds=180, sell_cooldown_seconds=60)
    fans, player = await game.fans(45), await game.player(100, k_mod=0.02, k=0.01)
    for place, fan in enumerate(fans):
        await fan.open(player, "long" if place % 3 else "short")
        await fan.trade(player, "BUY", 2)
    await game.price(player, 110)
    await game.full_time(player)

    for fan in fans:
        sale, close = (await fan.ledger())[-2:]
        assert (sale["closedBy"], sale["amount"]) == ("auto_exit_ft", 220)
        assert (close["closedBy"], close["price"]) == ("auto_exit_ft", price)
    view = await game.view(player)
    assert (view.state, view.base_price, view.price, view.share_price) == ("open", 110, 110, 110)


async def pay_everyone(game, match_id):
    """Without waiting out `drain_ms`, which these tests make long so as to keep fans unpaid."""
    config = SimpleNamespace(settings=SimpleNamespace(drain_ms=0))
    await FullTime(await game.fenced(), config, game.replay_margin).settle(match_id)
    await game.settled(match_id)


async def unpaid(game, fan):
    """The account as Redis has it, read without paying it."""
    snapshot = (await accounts.read(game.redis, [fan.id], paying=False)).value
    (account,) = snapshot.accounts
    return snapshot.value(account)[1]


@pytest.mark.parametrize("is_redis_lost", [False, True])
async def test_a_player_trades_again_at_once_and_older_books_keep_the_whistles_prices(
    game, is_redis_lost
):
    await game.set(drain_ms=60_000, settle_price="market")
    (holder, newcomer), player = await game.fans(2), await game.player(100, k_mod=0.01, k=0)
    await holder.trade(player, "BUY", 2)
    await holder.open(player, lots=100, stopLoss=60)
    order = {"type": "limit", "direction": "long", "triggerPrice": 90, "lotSize": 1}
    await holder.send("place", instrumentId=player, **order)
    match_id = await game.match(player)
    await blow_whistle(game.redis, match_id)

    view = await game.view(player)
    assert (view.state, view.price, view.net_lots, view.net_shares) == ("open", 100, 0, 0)
    await newcomer.open(player, lots=1, stopLoss=70)
    if is_redis_lost:
        await game.lose_redis()
    await game.price(player, 50)
    assert [held["closedBy"] for held in await newcomer.closed()] == ["stop_loss"]
    assert (await unpaid(game, holder)).equity == 1_030_000
    assert await game.audit() == []

    await pay_everyone(game, match_id)
    paid = [(it["type"], it["amount"], it["matchId"]) for it in (await holder.ledger())[-3:]]
    assert paid == [
        ("order_cancelled", 0, match_id),
        ("shares_sold", 200, match_id),
        ("position_closed", 500, match_id),
    ]
    assert (await game.view(player)).price == 50


async def test_a_holder_who_trades_the_player_again_is_paid_first_and_keeps_the_new_trade(game):
    await game.set(drain_ms=60_000)
    fan, player = await game.fan(), await game.player(100)
    old = await fan.open(player, lots=10)
    await game.price(player, 110)
    match_id = await game.match(player)
    await blow_whistle(game.redis, match_id)
    new = await fan.open(player, "short", lots=2, stopLoss=115)
    assert await outcomes([lambda: fan.close(old)]) == ["already_closed"]

    await pay_everyone(game, match_id)
    portfolio = await fan.portfolio()
    assert portfolio["balance"] == 10_500
    assert [held["positionId"] for held in portfolio["positions"]] == [new["positionId"]]
    await game.price(player, 120)
    assert (await fan.portfolio())["balance"] == 10_400


async def test_an_unpaid_book_counts_at_the_whistles_price_in_another_players_washout(game):
    await game.set(drain_ms=60_000)
    fan, over, playing = await game.fan(), await game.player(100), await game.player(100)
    await fan.open(over, lots=90)
    await fan.open(playing, lots=90)
    await blow_whistle(game.redis, await game.match(over))
    await game.price(over, 200)
    await game.price(playing, 87)
    await game.committed()
    closed = await game.postgres.fetch("SELECT instrument_id, reason FROM margin_events")
    assert [tuple(row) for row in closed] == [(playing, "washout")]
    assert (await unpaid(game, fan)).equity == 415_000


async def test_entry_orders_end_with_the_match(game):
    fan, player = await game.fan(), await game.player(100)
    order = {"type": "limit", "direction": "long", "triggerPrice": 90, "lotSize": 1}
    await fan.send("place", instrumentId=player, **order)
    await game.full_time(player)
    await game.price(player, 80)
    assert [(o["status"], o["reason"]) for o in await fan.orders()] == [("cancelled", "full_time")]


async def test_of_orders_fired_throughout_those_before_the_whistle_are_paid_and_no_others(game):
    await game.set(drain_ms=50, starting_balance=1e6)
    fans, player = await game.fans(30), await game.player(10, k_mod=None)
    match_id = await game.match(player)
    for fan in fans:
        await fan.open(player)
        await fan.trade(player, "BUY", 1)

    async def fire(fan):
        for _ in range(20):
            await fan.open(player, lots=0.01)
            await fan.trade(player, "BUY", 1)

    async with trio.open_nursery() as nursery:
        for fan in fans[:10]:
            nursery.start_soon(fire, fan)
        await fans[-1].open(player)
        await blow_whistle(game.redis, match_id)
        await game.settled(match_id)
    await fans[0].open(player)

    fetchval = game.postgres.fetchval
    whistle = await fetchval("SELECT entry FROM price_ticks WHERE source = 'full_time'")
    assert not await fetchval(
        "SELECT count(*) FROM cfd_positions WHERE (serial < $1) <> (closed_at IS NOT NULL)", whistle
    )
    bought = "SELECT sum(shares) FROM trades WHERE side = 'BUY' AND serial < $1"
    sold = "SELECT sum(shares) FROM trades WHERE side = 'SELL'"
    assert await fetchval(bought, whistle) == await fetchval(sold)


@pytest.mark.parametrize("batches_done", range(3))
async def test_a_new_worker_finishes_what_a_crash_left_and_pays_nobody_twice(
    redis_url, database_url, league, batches_done
):
    async with open_game(redis_url, database_url, league) as game:
        fans, player = await game.fans(260), await game.player(100, k=0)
        await outcomes([partial(fan.open, player) for fan in fans])
        await outcomes([partial(fan.trade, player, "BUY", 1) for fan in fans])
        await game.price(player, 110)
        match_id = await game.match(player)

        await game.set(drain_ms=60_000)
        await blow_whistle(game.redis, match_id)
        await game.committed()

    async with open_game(redis_url, database_url, league, worker=False) as game:
        redis = game.redis
        for _ in range(batches_done):
            await instruments.pay_batch(redis, match_id)
        assert (await matches.read(redis, match_id)).state == "settling"
        async with game.working():
            await pay_everyone(game, match_id)
            await blow_whistle(redis, match_id)
            balances = await game.postgres.fetch("SELECT DISTINCT balance FROM wallets")
            assert [tuple(row) for row in balances] == [(1_006_000,)]
            assert await game.audit() == []


async def test_a_player_is_in_one_match_at_a_time(game):
    player, redis = await game.player(), game.redis
    first, second = await game.match(player), await game.match(player)
    await matches.start(redis, first)
    attempts = [lambda: matches.start(redis, second), lambda: blow_whistle(redis, second)]
    assert await outcomes(attempts) == ["players_busy"] * 2
    await game.set(drain_ms=60_000)
    await blow_whistle(redis, first)
    assert await outcomes(attempts) == ["players_busy"] * 2
    await pay_everyone(game, first)
    assert (await matches.start(redis, second)).value.state == "live"


@pytest.mark.parametrize("mode", ["market", "fair"])
async def test_nobody_is_paid_beyond_a_bound_that_was_lowered(game, mode):
    fan, player = await game.fan(), await game.player(200, k=0)
    await game.set(price_ceiling=100, settle_price=mode)
    await fan.trade(player, "BUY", 10)
    await fan.open(player)
    await game.full_time(player)
    assert (await fan.portfolio())["balance"] == 10_000


@pytest.mark.parametrize("how", ["looking", "ordering"])
async def test_a_fan_is_paid_first_without_waiting_for_the_crowd(game, how):
    await game.set(drain_ms=60_000)
    (fan, other), elsewhere = await game.fans(2), await game.player(100)
    players = [await game.player(100, k=0) for _ in range(2)]
    for player in players:
        await fan.open(player, lots=90)
        await other.open(player)
    await game.price(players[0], 110)
    await blow_whistle(game.redis, await game.match(*players))

    if how == "looking":
        assert (await fan.portfolio())["balance"] == 14_500
    else:
        assert (await fan.open(elsewhere, lots=280))["equity"] == 14_500
    paid = await game.postgres.fetch("SELECT user_id, reason FROM margin_events")
    assert [tuple(row) for row in paid] == [(fan.id, "auto_exit_ft")] * 2


async def test_full_time_touches_only_the_accounts_in_the_match(game):
    (fan, bystander), player, other = (
        await game.fans(2),
        await game.player(),
        await game.player(),
    )
    await fan.open(player)
    await bystander.open(other)
    redis = game.redis
    key = redis.key(f"account:{bystander.id}")
    kept = await redis.command("DUMP", key)
    # Any script that read this account would fail.
    await redis.command("SET", key, "not an account")
    await game.full_time(player)
    await redis.command("RESTORE", key, 0, kept, "REPLACE")
    assert [held["closedBy"] for held in await fan.closed()] == ["auto_exit_ft"]


async def test_two_matches_that_end_together_do_not_wait_for_each_other(game, monkeypatch):
    fan, slow, quick = await game.fan(), await game.player(), await game.player()
    await (await game.fan()).open(slow)
    await fan.open(quick)
    pay_batch, is_stuck, may_go_on = instruments.pay_batch, trio.Event(), trio.Event()

    async def stick_on_the_slow_one(redis, match_id):
        if match_id == slow_match:
            is_stuck.set()
            await may_go_on.wait()
        return await pay_batch(redis, match_id)

    monkeypatch.setattr(instruments, "pay_batch", stick_on_the_slow_one)
    slow_match = await game.match(slow)
    await blow_whistle(game.redis, slow_match)
    try:
        with expecting("the first match to start paying"):
            await is_stuck.wait()
        with expecting("the second match to settle while the first is stuck"):
            await game.full_time(quick)
        assert (await matches.read(game.redis, slow_match)).state == "settling"
    finally:
        may_go_on.set()
    await game.settled(slow_match)
