from contextlib import asynccontextmanager

import pytest
import trio
import trio.testing

from ftl_actors.process.settings import parse_settings
from ftl_actors.store.shares import divide
from ftl_actors.store.stores import open_stores
from tests.support.waiting import expecting


@pytest.fixture
def pool_of(redis_url, database_url, league):
    @asynccontextmanager
    async def pool_of(size):
        settings = parse_settings({"FTL_LEAGUE": league, "FTL_POSTGRES_POOL_SIZE": str(size)})
        async with (
            open_stores(settings, redis_url, database_url) as stores,
            trio.open_nursery() as crowd,
        ):
            yield stores, divide(stores, size, with_worker=True), crowd
            crowd.cancel_scope.cancel()

    return pool_of


async def hog(crowd, stores):
    """Ask for more connections than there are, and give none back."""

    async def hold():
        async with stores.postgres.borrow():
            await trio.sleep_forever()

    for _ in range(20):
        crowd.start_soon(hold)
    await trio.testing.wait_all_tasks_blocked()


async def is_served(stores):
    with expecting("a connection", 20):
        return await stores.postgres.fetchval("SELECT true")


@pytest.mark.parametrize("size", [5, 8])
async def test_each_kind_of_work_leaves_a_connection_for_the_next(pool_of, size):
    async with pool_of(size) as (workers, shares, crowd):
        await hog(crowd, shares.readers)
        assert await is_served(shares.sign_ins)
        await hog(crowd, shares.sign_ins)
        assert await is_served(shares.clients)
        await hog(crowd, shares.clients)
        assert await is_served(workers)


async def test_the_least_pool_keeps_one_from_readers(pool_of):
    async with pool_of(2) as (workers, shares, crowd):
        await hog(crowd, shares.readers)
        await hog(crowd, shares.sign_ins)
        assert await is_served(shares.clients) and await is_served(workers)


async def test_a_task_that_needs_two_connections_does_not_wait_for_itself(pool_of):
    async with pool_of(2) as (_, shares, _), shares.readers.postgres.transaction():
        assert await is_served(shares.readers)


async def test_a_waiter_that_is_cancelled_leaves_its_share_whole(pool_of):
    async with pool_of(2) as (workers, shares, _):
        async with trio.open_nursery() as crowd:
            await hog(crowd, workers)
            await hog(crowd, shares.readers)
            crowd.cancel_scope.cancel()
        assert await is_served(shares.readers)
