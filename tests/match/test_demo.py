import pytest
import trio

from ftl_actors import demo
from ftl_actors.match import endings, simulated, views
from tests.support.waiting import until

pytestmark = pytest.mark.game(with_matches=True)


async def test_the_demo_plays_one_match_after_another_and_its_bots_trade(game, monkeypatch):
    monkeypatch.setattr(simulated, "INTERVAL_SECONDS", 0)
    monkeypatch.setattr(simulated, "POLL_SECONDS", 0.05)
    monkeypatch.setattr(demo, "PAUSE_SECONDS", (0.05, 0.2))

    async def states_are(*states):
        return (
            tuple(match.state for match in await views.list_matches(game.redis, game.commits))
            == states
        )

    async def every_bot_has_closed_a_position():
        return len(demo.BOTS) == await game.postgres.fetchval(
            """SELECT count(DISTINCT users.id) FROM users JOIN cfd_positions ON user_id = users.id
               WHERE is_bot AND closed_by = 'user'"""
        )

    async with trio.open_nursery() as nursery:
        nursery.start_soon(demo.run_demo, game.stores, game.replica)
        await until(lambda: states_are("live"))
        await until(every_bot_has_closed_a_position)
        await endings.finish(
            game.stores, game.commits, (await views.list_matches(game.redis, game.commits))[0].id
        )
        await until(lambda: states_are("live", "settled"))
        nursery.cancel_scope.cancel()
