from functools import partial

import pytest
import trio

from ftl_actors.instrument.full_time import blow_whistle
from ftl_actors.lua import accounts, instruments, league
from ftl_actors.refusals import Unavailable
from tests.recovery.orders import attempt, durably, open_durably, open_once, opened, patiently
from tests.recovery.proxy import Trap, script_patterns
from tests.support.waiting import until

pytestmark = pytest.mark.real_timeouts


@pytest.fixture
def redis(own_stores):
    return own_stores.redis


async def in_thread(job):
    """The game goes on meanwhile."""
    await trio.to_thread.run_sync(job)


async def has_a_backlog(game):
    return (await patiently(league.ping, game.redis)).backlog


@pytest.mark.parametrize("loss", ["emptied", "restarted", "rolled back"])
async def test_durable_orders_and_their_ids_outlive_redis(game, fan, player, redis, loss):
    closed = await open_durably(fan, player)
    redis.take_snapshot()
    await patiently(game.price, player, 110)
    await durably(fan.close, closed)
    first = await open_durably(fan, player, "first", stopLoss=105)
    before = await patiently(fan.portfolio)

    losses = {
        "emptied": redis.client.flushall,
        "restarted": redis.restart_empty,
        "rolled back": redis.roll_back,
    }
    await in_thread(losses[loss])

    assert await open_durably(fan, player, "first", stopLoss=105) == {**first, "replayed": True}
    assert await patiently(fan.portfolio) == before
    assert before["balance"] == 10_050
    await patiently(game.price, player, 104)
    assert [each["closedBy"] for each in await fan.closed()] == ["user", "stop_loss"]


async def test_a_rolled_back_redis_that_takes_orders_never_calls_them_durable(
    game, fan, player, worker, redis
):
    redis.take_snapshot()
    kept = [await open_durably(fan, player, f"kept {n}") for n in range(2)]

    with worker.redis.stalled():
        await in_thread(redis.roll_back)
        await patiently(game.check_ready)
        # These take the numbers of the entries that Postgres has, and then go past them.
        replies = []

        async def send(request_id):
            replies.append(await open_once(fan, player, request_id))

        async with trio.open_nursery() as nursery:
            for request_id in ("a", "b", "c", "d", "kept 0"):
                nursery.start_soon(send, request_id)
        assert [(reply["status"], reply["durable"]) for reply in replies] == [("opened", False)] * 5

    again = await open_durably(fan, player, "a")
    assert not again["replayed"]
    assert await open_durably(fan, player, "kept 0") == {**kept[0], "replayed": True}
    assert await opened(fan) == [each["positionId"] for each in [*kept, again]]


async def test_a_rolled_back_redis_does_not_refuse_an_order_that_it_has_forgotten(
    game, fan, player, worker, redis
):
    redis.take_snapshot()
    await patiently(game.price, player, 110)
    first = await open_durably(fan, player, "first", stopLoss=105)

    with worker.redis.stalled():
        await in_thread(redis.roll_back)
        await patiently(league.ping, game.redis)
        # At the price that this Redis has, the stop is on the wrong side.
        assert (await open_once(fan, player, "first", stopLoss=105))["error"] == "unavailable"

    assert await open_durably(fan, player, "first", stopLoss=105) == {**first, "replayed": True}


async def test_a_reply_that_waits_for_a_lost_order_is_told_so(game, fan, player, worker, redis):
    redis.take_snapshot()
    with worker.redis.stalled():
        async with trio.open_nursery() as nursery:
            nursery.start_soon(open_once, fan, player, "lost")
            await until(partial(has_a_backlog, game))
            receipt = (await league.head(game.redis)).receipt
            await in_thread(redis.roll_back)
            worker.redis.cut()
    namesake = await open_durably(fan, player)

    with pytest.raises(Unavailable, match="lost the change"):
        await game.commits.wait(receipt, trio.current_time() + 30)
    assert await opened(fan) == [namesake["positionId"]]


async def test_a_rollback_that_loses_only_dirty_rows_loses_no_later_order(game, fan, player, redis):
    version = partial(game.postgres.fetchval, "SELECT version FROM wallets")
    await open_durably(fan, player)
    before = await version()
    redis.take_snapshot()
    for _ in range(5):
        await accounts.leave(game.redis, fan.id)

    async def is_flushed():
        return await version() >= before + 5

    await until(is_flushed)
    await in_thread(redis.roll_back)

    await durably(fan.trade, player, "BUY", 1)
    assert await game.postgres.fetchval("SELECT balance FROM wallets") == 990_000


async def test_a_rollback_to_before_the_lease_was_taken_does_not_lock_the_worker_out(
    game, fan, player, worker, redis
):
    lease = partial(redis.client.hget, game.redis.key("state"), "lease")
    old_lease = lease()
    redis.take_snapshot()
    worker.postgres.cut()

    async def is_working_again():
        backstop = redis.client.get(game.redis.key("lease:margin-backstop"))
        return backstop == lease() != old_lease

    await until(is_working_again)
    await in_thread(redis.roll_back)

    assert [(await open_durably(fan, player))["positionId"]] == await opened(fan)


async def test_a_rollback_that_loses_only_the_end_of_a_payout_leaves_no_match_settling(
    game, fan, player, worker, redis
):
    await patiently(partial(game.set, drain_ms=1000))
    match_id = await game.match(player)
    await blow_whistle(game.redis, match_id)
    await game.committed()

    async def is_paid():
        return (await instruments.read(game.redis, [player]))[0].payout is None

    with worker.redis.holding(b"XREAD") as flusher_is_held:
        await in_thread(partial(flusher_is_held.wait, 60))
        redis.take_snapshot()
        await until(is_paid)
        await in_thread(redis.roll_back)

    await game.settled(match_id)
    assert await patiently(is_paid)


async def test_a_journal_with_a_hole_in_it_is_reloaded(game, fan, player, worker, redis):
    epoch = await game.epoch()
    with worker.redis.stalled():
        worker.redis.cut()
        async with trio.open_nursery() as nursery:
            nursery.start_soon(open_once, fan, player, "lost")
            await until(partial(has_a_backlog, game))
            redis.client.xtrim(game.redis.key("journal"), maxlen=0, approximate=False)
            nursery.cancel_scope.cancel()

    kept = await open_durably(fan, player)
    assert await opened(fan) == [kept["positionId"]]
    assert await game.epoch() > epoch


@pytest.mark.parametrize(
    "step", ["epoch_clear", "epoch_load", "accounts_load", "requests_load", "epoch_open"]
)
async def test_a_redis_that_is_emptied_during_its_reload_is_loaded_again(
    fan, player, worker, redis, step
):
    first = await open_durably(fan, player, "first")
    trap = Trap(script_patterns(step), after=True, action=lambda _: redis.client.flushall())
    worker.redis.traps.add(trap)
    redis.client.flushall()

    assert await trio.to_thread.run_sync(trap.sprung.wait, 60)
    assert await open_durably(fan, player, "first") == {**first, "replayed": True}
    assert len((await patiently(fan.portfolio))["positions"]) == 1


async def test_a_flushed_script_cache_costs_no_order_and_no_reload(game, fan, player, redis):
    await open_durably(fan, player)
    epoch = await game.epoch()
    redis.client.script_flush()

    assert (await fan.open(player))["status"] == "opened"
    await open_durably(fan, player)
    assert len(await opened(fan)) == 3
    assert await game.epoch() == epoch


@pytest.mark.parametrize("has_run", [True, False])
async def test_an_order_whose_connection_is_cut_is_applied_once(fan, player, front, has_run):
    front.redis.traps.add(Trap(script_patterns("position_open"), after=has_run))
    assert (await open_once(fan, player, "once"))["error"] == "unavailable"

    reply = await open_durably(fan, player, "once")
    assert reply["replayed"] == has_run
    assert await opened(fan) == [reply["positionId"]]


async def test_a_dropped_subscription_catches_up_on_what_it_missed(game, fan, player, front, redis):
    gaps = []

    async def is_committed():
        return await league.fate(game.redis, receipt) == "committed"

    with game.news.gap.listen(lambda: gaps.append(game.market.by_id[player].live_base)):
        with front.redis.holding(b"SSUBSCRIBE") as is_resubscribing:
            redis.client.client_kill_filter(_type="pubsub")
            assert await trio.to_thread.run_sync(is_resubscribing.wait, 60)
            receipt = (await game.gap(player, 120)).receipt
            await until(is_committed)
        assert await game.commits.wait(receipt, trio.current_time() + 30)
        await game.replica.wait_in_step()
    assert gaps == [1_200_000]


async def test_orders_are_refused_rather_than_kept_waiting_by_a_silent_redis(fan, player, front):
    with front.redis.stalled(), trio.fail_after(30):
        assert (await open_once(fan, player, "once"))["error"] == "unavailable"

    assert [(await open_durably(fan, player, "once"))["positionId"]] == await opened(fan)


async def test_a_full_redis_refuses_orders_whole(game, fan, player, redis):
    redis.client.config_set("maxmemory", 1)
    try:
        assert (await attempt(fan.open(player)))["error"] == "unavailable"
        with pytest.raises(Unavailable, match="Redis is full"):
            await game.check_ready()
    finally:
        redis.client.config_set("maxmemory", 0)

    assert [(await open_durably(fan, player))["positionId"]] == await opened(fan)


async def test_a_redis_that_was_made_a_replica_refuses_orders_whole(fan, player, redis):
    redis.client.replicaof("127.0.0.1", 0)
    try:
        assert (await open_once(fan, player, "once"))["error"] == "unavailable"
    finally:
        redis.client.replicaof("NO", "ONE")

    assert [(await open_durably(fan, player, "once"))["positionId"]] == await opened(fan)
