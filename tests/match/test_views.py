import pytest
import trio

from ftl_actors.instrument.full_time import blow_whistle
from ftl_actors.lua import matches
from ftl_actors.match import views
from tests.game_fixtures import until


async def viewed(game, match_id):
    return await views.view_match(game.stores, game.commits, match_id)


async def listed(game, match_id):
    return (await views.list_matches(game.redis, game.commits))[0]


@pytest.mark.parametrize("show", [viewed, listed])
async def test_a_match_is_shown_settled_only_with_its_payouts_in_the_history(pitch, game, show):
    player, fan = await pitch.player(), await pitch.fan()
    await fan.open(player)
    match_id, shown = await pitch.match(player), []

    async def is_settled_in_redis():
        return (await matches.read(game.redis, match_id)).state == "settled"

    async def look():
        state = (await show(game, match_id)).state
        shown.append((state, await game.postgres.fetchval("SELECT count(*) FROM margin_events")))

    async with trio.open_nursery() as nursery, game.postgres.transaction() as holding_up:
        await holding_up.execute("LOCK processed_fixtures")
        await blow_whistle(game.redis, match_id)
        await until(is_settled_in_redis)
        nursery.start_soon(look)
        await trio.sleep(0.2)
        assert shown == []
    assert shown == [("settled", 1)]
