from contextlib import asynccontextmanager

import pytest
import trio

from tests.game_fixtures import open_pitch


@pytest.fixture
async def ground(redis_url, database_url, league):
    """A game with no worker yet, for a test that starts and stops its own with `playing`."""
    async with open_pitch(redis_url, database_url, league, worker=False) as pitch:
        yield pitch


@pytest.fixture
def playing(ground):
    @asynccontextmanager
    async def playing():
        async with trio.open_nursery() as nursery:
            await ground.game.start_worker(nursery, with_matches=True)
            await ground.game.replica.wait_in_step()
            yield
            nursery.cancel_scope.cancel()

    return playing


@pytest.fixture
async def pitch(ground, playing):
    """The usual pitch, with the match actors at work."""
    async with playing():
        await ground.set(noise_pct=0)
        yield ground
        assert await ground.audit() == []


@pytest.fixture(scope="module")
def audited_admin(server, module_deployment):
    """Whatever a module's tests do on its server, the books must balance after them."""
    yield server.admin()
    audited = module_deployment.run("audit")
    assert audited.returncode == 0, audited.stdout
