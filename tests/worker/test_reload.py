import pytest

from ftl_actors.lua import matches
from ftl_actors.refusals import Unavailable
from ftl_actors.store import stored
from ftl_actors.store.lease import hold_lease
from ftl_actors.worker.reload import Reload


@pytest.mark.game(worker=False)
async def test_a_worker_whose_lease_a_restore_has_ended_loads_nothing(game):
    """Or the game would open, and close again when the worker noticed and loaded it afresh."""
    async with hold_lease(game.postgres, on_standby=lambda: None) as lease:
        await game.postgres.execute("UPDATE league_state SET lease = lease + 1")
        before = await stored.last_commit(game.postgres)
        with pytest.raises(Unavailable, match="lease"):
            await Reload(game.redis.fenced(lease.number), lease).run(game.settings.game)
    assert await stored.last_commit(game.postgres) == before
    assert await game.redis.command("EXISTS", game.redis.key("state")) == 0


@pytest.mark.parametrize(("awaited", "loaded"), [(False, 1), (True, 2)])
async def test_fills_are_looked_for_only_from_when_a_match_took_its_players(game, awaited, loaded):
    """A season's fixtures, scheduled at once, must not have a reload read the season's ledger."""
    await game.set(feed_stale_seconds=600)
    fan, player = await game.fan(), await game.player()
    match_id, _next_month = await game.match(player), await game.match(player)
    if awaited:
        await matches.await_kick_off(game.redis, match_id, 0)
    await matches.start(game.redis, match_id)
    for _ in range(2):
        await fan.open(player)
    # Both matches were scheduled a day ago, and the first fill is from three hours before kick-off.
    await game.postgres.execute(
        """UPDATE matches SET created_at = created_at - 86400000;
           UPDATE ledger SET at = at - 3 * 3600000 WHERE seq = 2"""
    )
    await game.lose_redis()
    assert await game.redis.command("LLEN", game.redis.key(f"traded:{player}")) == loaded
