import pytest

from ftl_actors.process.settings import Settings
from ftl_actors.store import migrations
from ftl_actors.store.stores import open_stores

RELEASED = migrations.known()[:4]


@pytest.mark.parametrize(("had", "kept"), [([], 0), (RELEASED, 14)])
async def test_only_a_new_game_starts_with_no_districts(redis_url, database_url, league, had, kept):
    async with open_stores(Settings(league=league), redis_url, database_url) as stores:
        async with stores.postgres.transaction() as tx:
            await migrations.apply(tx, league, only=had)
        await migrations.migrate(stores.postgres)
        assert await stores.postgres.fetchval("SELECT count(*) FROM districts") == kept
