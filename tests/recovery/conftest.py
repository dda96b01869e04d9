import pytest

from tests.recovery.ground import open_ground
from tests.recovery.stores import open_own_stores


@pytest.fixture(scope="package")
def own_stores():
    with open_own_stores() as stores:
        yield stores


@pytest.fixture
async def ground(own_stores, league):
    async with open_ground(own_stores, league) as ground:
        yield ground
