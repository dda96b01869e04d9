import pytest
import trio
import trio.testing

from ftl_actors.instrument.full_time import blow_whistle
from ftl_actors.lua import instruments, matches
from ftl_actors.match import views
from ftl_actors.match.progress import Entrant, Progress, new_match, progress_of
from ftl_actors.rules.pricing import ACTIONS
from tests.support.waiting import expecting, until

pytestmark = pytest.mark.game(with_matches=True)


async def viewed(game, match_id):
    return await views.view_match(game.stores, game.commits, match_id)


async def listed(game, match_id):
    return (await views.list_matches(game.redis, game.commits))[0]


@pytest.mark.parametrize("show", [viewed, listed])
async def test_a_match_is_shown_settled_only_with_its_payouts_in_the_history(
    game, show, monkeypatch
):
    player, fan = await game.player(), await game.fan()
    await fan.open(player)
    match_id, steps = await game.match(player), []
    wait_for_commit = game.commits.wait

    await game.set(drain_ms=60_000)
    await blow_whistle(game.redis, match_id)
    await game.committed()

    async def is_settled_in_redis():
        return (await instruments.pay_batch(game.redis, match_id)).is_done

    async def noted_wait(*arguments):
        if trio.lowlevel.current_task().name != "viewer":
            return await wait_for_commit(*arguments)
        steps.append("waiting")
        is_committed = await wait_for_commit(*arguments)
        steps.append("committed" if is_committed else "gave up")
        return is_committed

    async def view():
        state = (await show(game, match_id)).state
        steps.append((state, await game.postgres.fetchval("SELECT count(*) FROM margin_events")))

    monkeypatch.setattr(game.commits, "wait", noted_wait)
    async with trio.open_nursery() as nursery, game.postgres.transaction() as blocking_the_flush:
        await blocking_the_flush.execute("LOCK processed_fixtures")
        await until(is_settled_in_redis)
        nursery.start_soon(view, name="viewer")
        with expecting("the view to wait for a commit, or to return"):
            while not steps:
                await trio.sleep(0.01)
        # Redis answers in order, so a question that the wait has put to it is now answered.
        await is_settled_in_redis()
        await trio.testing.wait_all_tasks_blocked()
        assert steps == ["waiting"]
    assert steps == ["waiting", "committed", ("settled", 1)]


@pytest.mark.parametrize("actions", [ACTIONS, ("goal",), ()])
async def test_redis_keeps_little_of_a_finished_match_and_it_is_shown_whole(game, actions):
    players = [await game.player() for _ in range(4)]
    entrants = [Entrant(player, player, "home", "FWD", True) for player in players]
    progress = Progress(entrants=entrants, actions=actions, lag_seconds=7.5)
    match = new_match("derby", "hand", "Harbour", "Hills", progress, None)
    await game.commits.wait((await matches.create(game.redis, match)).receipt)
    before = await viewed(game, match.id)
    await blow_whistle(game.redis, match.id)

    async def is_settled():
        return (await listed(game, match.id)).state == "settled"

    await until(is_settled)
    kept = await matches.read(game.redis, match.id)
    assert (progress_of(kept).entrants, kept.instrument_ids) == ([], match.instrument_ids)
    summary = await listed(game, match.id)
    assert (summary.actions, summary.lag_seconds) == (before.actions, 7.5)
    assert len(before.players) == 4
    assert (await viewed(game, match.id)).players == before.players
