"""Two real worker processes, and this one taking the orders."""

import signal
from dataclasses import dataclass

import pytest
import trio

from tests.recovery.orders import attempt, durably, patiently
from tests.recovery.proxy import FLUSH_OF_AN_OPEN
from tests.recovery.stores import Wires
from tests.support.game import open_game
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
async def game(front, league, workers):
    async with open_game(front.redis_url, front.database_url, league, worker=False) as game:
        await game.replica.wait_in_step()
        yield game
        assert await game.audit() == []


async def take_over(game, holder, signal_number):
    """Signal the holder, and return the number of the lease that its standby then takes."""
    lease = await game.postgres.fetchval("SELECT lease FROM league_state")
    holder.server.send(signal_number)
    with expecting("the standby to take the lease"):
        while (taken := await game.postgres.fetchval("SELECT lease FROM league_state")) == lease:
            await trio.sleep(0.02)
    assert taken > lease
    return taken


async def test_a_standby_takes_over_from_a_killed_worker_with_its_unflushed_orders(game, workers):
    holder, _ = workers
    fan, player = await game.fan(), await patiently(game.player)
    with holder.wires.redis.stalled():
        waiting = await attempt(fan.open(player, clientRequestId="waiting"))
        await take_over(game, holder, signal.SIGKILL)

    reply = await durably(fan.open, player, clientRequestId="waiting")
    assert reply == {**waiting, "replayed": True, "durable": True}
    await game.full_time(player)
    assert [each["closedBy"] for each in await fan.closed()] == ["auto_exit_ft"]


async def test_a_worker_that_was_paused_in_a_flush_wakes_up_able_to_write_nothing(game, workers):
    holder, standby = workers
    fan, player = await game.fan(), await patiently(game.player)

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
