import pytest

from ftl_actors.refusals import Unavailable
from ftl_actors.store import stored
from ftl_actors.store.lease import hold_lease
from ftl_actors.worker.reload import Reload
from tests.game_fixtures import open_pitch


async def test_a_worker_whose_lease_a_restore_has_ended_loads_nothing(
    redis_url, database_url, league
):
    """Or the game would open, and close again when the worker noticed and loaded it afresh."""
    async with open_pitch(redis_url, database_url, league, worker=False) as pitch:
        game = pitch.game
        async with hold_lease(game.postgres, on_standby=lambda: None) as lease:
            await game.postgres.execute("UPDATE league_state SET lease = lease + 1")
            before = await stored.last_commit(game.postgres)
            with pytest.raises(Unavailable, match="lease"):
                await Reload(game.redis.fenced(lease.number), lease).run(game.settings.game)
        assert await stored.last_commit(game.postgres) == before
        assert await game.redis.command("EXISTS", game.redis.key("state")) == 0
