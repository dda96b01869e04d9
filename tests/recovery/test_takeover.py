"""Two real worker processes, and this one taking the orders."""

import signal
from dataclasses import dataclass
from functools import partial

import pytest
import trio

from ftl_actors.lua import instruments, matches
from ftl_actors.lua import league as league_calls
from ftl_actors.refusals import Unavailable
from ftl_actors.rules.config import Flags, GameSettings
from ftl_actors.store import stored
from tests.game_fixtures import open_pitch, until
from tests.recovery.ground import attempt, durably, patiently
from tests.recovery.proxy import FLUSH_OF_AN_OPEN
from tests.recovery.stores import Wires
from tests.support.processes import Deployment, Server
from tests.support.waiting import PATIENCE_SECONDS, expecting

pytestmark = pytest.mark.real_timeouts


@dataclass
class Worker:
    server: Server
    wires: Wires


@pytest.fixture
def workers(own_stores, league, tmp_path):
    """The holder of the lease, and its standby."""
    with Deployment(tmp_path, FTL_LEAGUE=league) as deployment:

        def start():
            wires = own_stores.wires()
            urls = {"REDIS_URL": wires.redis_url, "DATABASE_URL": wires.database_url}
            return Worker(deployment.serve("--role", "worker", **urls), wires)

        yield start(), start()


@pytest.fixture
async def pitch(own_stores, league, workers):
    wires = own_stores.wires()
    async with open_pitch(wires.redis_url, wires.database_url, league, worker=False) as pitch:
        await pitch.game.replica.wait_in_step()
        yield pitch
        assert await pitch.audit() == []


async def take_over(game, holder, signal_number):
    """Signal the holder, and return the number of the lease that its standby then takes."""
    lease = await game.postgres.fetchval("SELECT lease FROM league_state")
    holder.server.send(signal_number)
    with expecting("the standby to take the lease"):
        while (taken := await game.postgres.fetchval("SELECT lease FROM league_state")) == lease:
            await trio.sleep(0.02)
    assert taken > lease
    return taken


async def test_a_standby_takes_over_from_a_killed_worker_with_its_unflushed_orders(pitch, workers):
    holder, _ = workers
    fan, player = await pitch.fan(), await patiently(pitch.player)
    with holder.wires.redis.stalled():
        waiting = await attempt(fan.open(player, clientRequestId="waiting"))
        await take_over(pitch.game, holder, signal.SIGKILL)

    reply = await durably(fan.open, player, clientRequestId="waiting")
    assert reply == {**waiting, "replayed": True, "durable": True}
    await pitch.full_time(player)
    assert [each["closedBy"] for each in await fan.closed()] == ["auto_exit_ft"]


async def test_a_worker_that_was_paused_in_a_flush_wakes_up_able_to_write_nothing(pitch, workers):
    holder, standby = workers
    game, fan, player = pitch.game, await pitch.fan(), await patiently(pitch.player)

    # The holder is paused with the order's flush sent, and still on its way to Postgres.
    with holder.wires.postgres.holding(FLUSH_OF_AN_OPEN) as is_held:
        waiting = await attempt(fan.open(player, clientRequestId="waiting"))
        assert await trio.to_thread.run_sync(is_held.wait, PATIENCE_SECONDS), "no flush began"
        lease = await take_over(game, holder, signal.SIGSTOP)
    await durably(fan.close, waiting)
    ledger = await fan.ledger()
    state = "SELECT lease, epoch FROM league_state"
    _, epoch = await game.postgres.fetchrow(state)

    with holder.wires.postgres.holding(b"pg_try_advisory_lock") as is_standing_by:
        holder.server.send(signal.SIGCONT)
        stood_by = await trio.to_thread.run_sync(is_standing_by.wait, PATIENCE_SECONDS)
        assert stood_by, "the old holder did not become a standby"

    assert await fan.ledger() == ledger
    assert [each["type"] for each in ledger[1:]] == ["position_opened", "position_closed"]
    assert tuple(await game.postgres.fetchrow(state)) == (lease, epoch)
    assert int(await game.redis.command("HGET", game.redis.key("state"), "lease")) == lease

    await take_over(game, standby, signal.SIGKILL)
    await durably(fan.open, player)


async def test_redis_refuses_the_scripts_of_a_worker_whose_lease_has_passed(ground):
    game = ground.pitch.game
    lease = await game.postgres.fetchval("SELECT lease FROM league_state")
    ground.worker.postgres.cut()

    async def is_claimed_again():
        return int(await game.redis.command("HGET", game.redis.key("state"), "lease")) > lease

    await until(is_claimed_again)
    match_id = await ground.pitch.match(ground.player)
    committed = await stored.last_commit(game.postgres)
    stale = game.redis.fenced(lease)
    for stale_call in (
        partial(matches.freeze, stale, match_id),
        partial(instruments.sweep, stale, [ground.player]),
        partial(instruments.pay_batch, stale, match_id),
        partial(league_calls.begin_epoch, stale, committed, 0, GameSettings(), Flags()),
        partial(league_calls.clear_keys, stale, "0"),
    ):
        with pytest.raises(Unavailable, match="lease holder"):
            await stale_call()
    async with stale.lane() as lane:
        with pytest.raises(Unavailable, match="lease holder"):
            await instruments.sample_prices(lane)
