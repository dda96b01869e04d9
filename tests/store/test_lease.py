"""What decides how soon a standby takes over. The lease's age is set, so no test waits for it."""

from contextlib import asynccontextmanager

import pytest
import trio

from ftl_actors.refusals import Unavailable
from ftl_actors.store import lease
from tests.support.waiting import expecting

pytestmark = pytest.mark.game(worker=False)


@pytest.fixture
def slow_to_expire(monkeypatch):
    monkeypatch.setattr(lease, "EXPIRY_SECONDS", 3600)


@pytest.fixture
def postgres(game, monkeypatch):
    monkeypatch.setattr(lease, "STANDBY_POLL_SECONDS", 0.01)
    return game.postgres


@asynccontextmanager
async def held(postgres, age):
    async with lease.hold_lease(postgres, lambda: pytest.fail("the lease was not free")) as holder:
        await postgres.execute(
            "UPDATE league_state SET renewed_at = now() - $1 * interval '1 second'", age
        )
        yield holder


async def take(postgres, on_standby=lambda: None):
    with expecting("the standby to take the lease"):
        async with lease.hold_lease(postgres, on_standby) as taken:
            return taken.number


async def test_a_lease_whose_holder_has_gone_is_free_before_it_expires(postgres, slow_to_expire):
    async with held(postgres, age=0) as holder:
        pass
    assert await take(postgres) > holder.number


@pytest.mark.parametrize("age", [6, -3600], ids=["six seconds old", "the clock has gone back"])
async def test_a_lease_that_is_not_renewed_is_taken_from_its_holder(postgres, age):
    async with held(postgres, age) as holder:
        assert not await lease.is_held(postgres, renewed=True)
        assert await take(postgres) > holder.number
        with pytest.raises(Unavailable), expecting("the old holder to notice"):
            await holder.keep()


async def test_a_lease_that_has_not_expired_stays_with_its_holder(postgres, slow_to_expire):
    tries = []

    def give_up_at_the_third_try():
        tries.append(None)
        if len(tries) == 3:
            standing_by.cancel()

    async with held(postgres, age=0):
        with trio.CancelScope() as standing_by:
            await take(postgres, give_up_at_the_third_try)
        assert standing_by.cancelled_caught, "the standby took the lease"
        assert await lease.is_held(postgres, renewed=True)


@pytest.mark.parametrize("is_standby_cut_off", [False, True])
async def test_a_holder_without_redis_gives_way_only_to_a_standby_that_has_it(
    postgres, monkeypatch, slow_to_expire, is_standby_cut_off
):
    monkeypatch.setattr(lease, "RENEW_SECONDS", 0.01)
    tries, renewals = [], []

    def is_holder_cut_off():
        renewals.append(None)
        return True

    async def stand_by():
        async with lease.hold_lease(
            postgres, lambda: tries.append(None), lambda: is_standby_cut_off
        ):
            pytest.fail("the lease had not expired")

    async def three_more(times):
        with expecting("three more turns"):
            for _ in range(3):
                before = len(times)
                while len(times) == before:
                    await trio.sleep(0.005)

    async with (
        lease.hold_lease(postgres, pytest.fail, is_holder_cut_off) as holder,
        trio.open_nursery() as nursery,
    ):
        nursery.start_soon(stand_by)
        nursery.start_soon(holder.keep)
        await three_more(tries)
        await three_more(renewals)
        renewed_at = await postgres.fetchval("SELECT renewed_at FROM league_state")
        await three_more(renewals)
        latest = await postgres.fetchval("SELECT renewed_at FROM league_state")
        assert (latest > renewed_at) == is_standby_cut_off
        nursery.cancel_scope.cancel()
