import pytest
import trio

from tests.recovery.orders import open_durably, patiently
from tests.recovery.stores import open_own_stores
from tests.support.game import open_game


@pytest.fixture(scope="package")
def own_stores():
    with open_own_stores() as stores:
        yield stores


@pytest.fixture
def front(own_stores):
    """The wires of the process that takes the orders."""
    return own_stores.wires()


@pytest.fixture
def worker(own_stores):
    """The wires of the worker."""
    return own_stores.wires()


@pytest.fixture
async def game(front, worker, league):
    """Its worker is on wires of its own. Whatever happens, the books must balance after it."""

    async def work(task_status):
        async with open_game(worker.redis_url, worker.database_url, league):
            task_status.started()
            await trio.sleep_forever()

    async with trio.open_nursery() as nursery:
        await nursery.start(work)
        async with open_game(front.redis_url, front.database_url, league, worker=False) as game:
            await game.replica.wait_in_step()
            yield game
            assert await patiently(game.audit) == []
        nursery.cancel_scope.cancel()


@pytest.fixture
async def player(game):
    return await patiently(game.player)


@pytest.fixture
async def fan(game, player):
    """Who must be able to trade after the test."""
    fan = await game.fan()
    yield fan
    await open_durably(fan, player)
