import trio

from ftl_actors.process.settings import parse_settings
from ftl_actors.store.stores import open_stores


async def test_the_pool_opens_as_many_connections_as_its_setting(redis_url, database_url, league):
    settings = parse_settings({"FTL_LEAGUE": league, "FTL_POSTGRES_POOL_SIZE": "3"})
    sessions = set()

    async def ask(postgres):
        sessions.add(await postgres.fetchval("SELECT pg_backend_pid()"))

    async with (
        open_stores(settings, redis_url, database_url) as stores,
        trio.open_nursery() as crowd,
    ):
        for _ in range(12):
            crowd.start_soon(ask, stores.postgres)
    assert len(sessions) == 3
