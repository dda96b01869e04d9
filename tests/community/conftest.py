"""The game in the test's own process, with the tournament running and users who have names."""

import pytest

from tests.support.tournament import open_tournament


@pytest.fixture
async def pitch(redis_url, database_url, league):
    async with open_tournament(redis_url, database_url, league) as pitch:
        yield pitch
        assert await pitch.audit() == []
