from contextlib import ExitStack, asynccontextmanager
from functools import partial

import msgpack
import pytest
import trio

from ftl_actors.lua import instruments, league, matches
from ftl_actors.lua.script import Script
from ftl_actors.refusals import Unavailable
from ftl_actors.rules.config import Flags, GameSettings
from ftl_actors.store import stored
from tests.recovery.orders import open_durably, open_once, opened, patiently
from tests.recovery.proxy import FLUSH_OF_AN_OPEN, Trap
from tests.support.waiting import until

pytestmark = pytest.mark.real_timeouts

ORDER_BACKLOG = 20_000


@asynccontextmanager
async def away(postgres, *, crash):
    with ExitStack() as outage:
        await trio.to_thread.run_sync(outage.enter_context, postgres.away(crash=crash))
        yield
        await trio.to_thread.run_sync(outage.close)


async def assert_orders_wait_for(game, fan, player, outage):
    before = await open_durably(fan, player, "before")
    epoch = await game.epoch()

    async with outage:
        with trio.fail_after(30):
            during = await open_once(fan, player, "during")
            assert (during["status"], during["durable"]) == ("opened", False)
            assert await open_once(fan, player, "before") == {**before, "replayed": True}

    assert await open_durably(fan, player, "during") == {
        **during,
        "replayed": True,
        "durable": True,
    }
    assert await opened(fan) == [before["positionId"], during["positionId"]]
    assert await game.epoch() == epoch


@pytest.mark.parametrize("crash", [False, True])
async def test_orders_are_not_durable_until_postgres_is_back(game, fan, player, own_stores, crash):
    await assert_orders_wait_for(game, fan, player, away(own_stores.postgres, crash=crash))


async def test_orders_are_not_durable_while_postgres_is_silent(game, fan, player, front, worker):
    @asynccontextmanager
    async def silence():
        with worker.postgres.stalled(), front.postgres.stalled():
            yield

    await assert_orders_wait_for(game, fan, player, silence())


async def test_the_game_is_not_ready_without_postgres(game, fan, own_stores):
    async with away(own_stores.postgres, crash=False):
        with pytest.raises(Unavailable, match="Postgres"):
            await game.check_ready()
    await patiently(game.check_ready)


async def test_an_outage_is_not_taken_for_settings_that_disagree(game, fan):
    connection = await game.postgres.connect()
    connection.close()

    with pytest.raises(Unavailable, match="Postgres"):
        await stored.config(connection, GameSettings())


@pytest.mark.parametrize("has_committed", [True, False])
async def test_a_flush_that_is_cut_at_its_commit_is_written_once(
    fan, player, worker, has_committed
):
    commit = Trap([FLUSH_OF_AN_OPEN], after=has_committed)
    worker.postgres.traps.add(commit)

    reply = await open_durably(fan, player)
    assert commit.sprung.is_set()
    assert await opened(fan) == [reply["positionId"]]


async def fill_journal(redis, backlog):
    """With empty changes, because as many real orders would take the test a long time."""
    helpers, _, _ = Script("journal_head", object).source.text.rpartition(b"return run(")
    fill = b"while League.head - League.committed < %d do Journal.take_number() end" % backlog
    script = helpers + b"return run({ fill = function() " + fill + b" end })"
    await redis.command("EVAL", script, 1, redis.key("state"), msgpack.packb({"script": "fill"}))


async def test_past_the_backlog_limit_orders_are_refused_and_none_is_lost(
    game, fan, player, worker, own_stores
):
    await open_durably(fan, player)

    async def backlog():
        return (await league.ping(game.redis)).backlog

    # Or the worker, putting a price on record, could take the last place in the journal.
    with worker.redis.stalled():
        async with away(own_stores.postgres, crash=False):
            await fill_journal(game.redis, ORDER_BACKLOG - 1)
            last = await open_once(fan, player, "last")
            assert last["status"] == "opened"
            assert (await open_once(fan, player, "refused"))["error"] == "unavailable"
            assert await backlog() == ORDER_BACKLOG

    assert await open_durably(fan, player, "last") == {**last, "replayed": True, "durable": True}
    assert not (await open_durably(fan, player, "refused"))["replayed"]
    assert len(await opened(fan)) == 3


async def test_redis_refuses_the_scripts_of_a_worker_whose_lease_has_passed(
    game, fan, player, worker
):
    lease = await game.postgres.fetchval("SELECT lease FROM league_state")
    worker.postgres.cut()

    async def is_claimed_again():
        return int(await game.redis.command("HGET", game.redis.key("state"), "lease")) > lease

    await until(is_claimed_again)
    match_id = await game.match(player)
    committed = await stored.last_commit(game.postgres)
    stale = game.redis.fenced(lease)
    for stale_call in (
        partial(matches.freeze, stale, match_id),
        partial(instruments.sweep, stale, [player]),
        partial(instruments.pay_batch, stale, match_id),
        partial(league.begin_epoch, stale, committed, 0, GameSettings(), Flags()),
        partial(league.clear_keys, stale, "0"),
    ):
        with pytest.raises(Unavailable, match="lease holder"):
            await stale_call()
    async with stale.lane() as lane:
        with pytest.raises(Unavailable, match="lease holder"):
            await instruments.sample_prices(lane)
