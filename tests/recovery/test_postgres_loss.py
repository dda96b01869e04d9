from contextlib import ExitStack, asynccontextmanager

import msgpack
import pytest
import trio

from ftl_actors.lua import league
from ftl_actors.lua.script import Script
from ftl_actors.refusals import Unavailable
from ftl_actors.rules.config import GameSettings
from ftl_actors.store import stored
from tests.recovery.ground import patiently
from tests.recovery.proxy import FLUSH_OF_AN_OPEN, Trap

pytestmark = pytest.mark.real_timeouts

ORDER_BACKLOG = 20_000


@asynccontextmanager
async def away(postgres, *, crash):
    with ExitStack() as outage:
        await trio.to_thread.run_sync(outage.enter_context, postgres.away(crash=crash))
        yield
        await trio.to_thread.run_sync(outage.close)


async def assert_orders_wait_for(ground, outage):
    before = await ground.open_durably("before")
    epoch = await ground.epoch()

    async with outage:
        with trio.fail_after(30):
            during = await ground.open("during")
            assert (during["status"], during["durable"]) == ("opened", False)
            assert await ground.open("before") == {**before, "replayed": True}

    assert await ground.open_durably("during") == {**during, "replayed": True, "durable": True}
    assert await ground.opened() == [before["positionId"], during["positionId"]]
    assert await ground.epoch() == epoch


@pytest.mark.parametrize("crash", [False, True])
async def test_orders_are_not_durable_until_postgres_is_back(ground, own_stores, crash):
    await assert_orders_wait_for(ground, away(own_stores.postgres, crash=crash))


async def test_orders_are_not_durable_while_postgres_is_silent(ground):
    @asynccontextmanager
    async def silence():
        with ground.worker.postgres.stalled(), ground.front.postgres.stalled():
            yield

    await assert_orders_wait_for(ground, silence())


async def test_the_game_is_not_ready_without_postgres(ground, own_stores):
    async with away(own_stores.postgres, crash=False):
        with pytest.raises(Unavailable, match="Postgres"):
            await ground.pitch.game.check_ready()
    await patiently(ground.pitch.game.check_ready)


async def test_an_outage_is_not_taken_for_settings_that_disagree(ground):
    game = ground.pitch.game
    connection = await game.postgres.connect()
    connection.close()

    with pytest.raises(Unavailable, match="Postgres"):
        await stored.config(connection, GameSettings())


@pytest.mark.parametrize("has_committed", [True, False])
async def test_a_flush_that_is_cut_at_its_commit_is_written_once(ground, has_committed):
    commit = Trap([FLUSH_OF_AN_OPEN], after=has_committed)
    ground.worker.postgres.traps.add(commit)

    reply = await ground.open_durably()
    assert commit.sprung.is_set()
    assert await ground.opened() == [reply["positionId"]]


async def fill_journal(redis, backlog):
    """With empty changes, because as many real orders would take the test a long time."""
    helpers, _, _ = Script("journal_head", object).source.text.rpartition(b"return run(")
    fill = b"while League.head - League.committed < %d do Journal.take_number() end" % backlog
    script = helpers + b"return run({ fill = function() " + fill + b" end })"
    await redis.command("EVAL", script, 1, redis.key("state"), msgpack.packb({"script": "fill"}))


async def test_past_the_backlog_limit_orders_are_refused_and_none_is_lost(ground, own_stores):
    game = ground.pitch.game
    await ground.open_durably()

    async def backlog():
        return (await league.ping(game.redis)).backlog

    # Or the worker, putting a price on record, could take the last place in the journal.
    with ground.worker.redis.stalled():
        async with away(own_stores.postgres, crash=False):
            await fill_journal(game.redis, ORDER_BACKLOG - 1)
            last = await ground.open("last")
            assert last["status"] == "opened"
            assert (await ground.open("refused"))["error"] == "unavailable"
            assert await backlog() == ORDER_BACKLOG

    assert await ground.open_durably("last") == {**last, "replayed": True, "durable": True}
    assert not (await ground.open_durably("refused"))["replayed"]
    assert len(await ground.opened()) == 3
