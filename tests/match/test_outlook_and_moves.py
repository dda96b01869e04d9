"""What the game says a goal would do, and what it keeps of what a match did."""

import time

import pytest
from msgspec.structs import replace

from ftl_actors.instrument.full_time import blow_whistle
from ftl_actors.instrument.views import find
from ftl_actors.lua import matches
from ftl_actors.match import manual, moves, pricer
from ftl_actors.match.outlook import outlook
from ftl_actors.match.progress import progress_of
from tests.match.test_manual import Operator


@pytest.fixture
async def operator(pitch):
    operator = Operator(pitch)
    await operator.list_players()
    return operator


async def kick_off(operator):
    game = operator.game
    await operator.schedule()
    await manual.start(game.stores, game.commits, game.config, operator.id)
    await manual.pause(game.stores, game.commits, operator.id)


async def outlook_of(game, player):
    return await outlook(game.stores, game.config, await find(game.redis, player))


async def test_a_goal_and_a_quiet_spell_move_a_price_as_the_outlook_said(operator, game):
    unplayed = await outlook_of(game, operator.striker)
    await kick_off(operator)
    assert unplayed.quiet is (await outlook_of(game, operator.substitute)).quiet is None
    assert unplayed.goal == pytest.approx((await outlook_of(game, operator.striker)).goal, abs=1e-3)

    goal = {operator.striker: ("shot_on_target", "goal"), operator.keeper: ("goal_conceded",)}
    for player, actions in goal.items():
        said, before = await outlook_of(game, player), await operator.price(player)
        for action in actions:
            await operator.enter(player, action)
        assert abs(said.goal) > 1
        assert await operator.price(player) - before == pytest.approx(said.goal, abs=0.01)

    progress = progress_of(await matches.read(game.redis, operator.id))
    now = progress.priced
    for entrant in progress.entrants[:2]:
        forms = [
            pricer.form_of(progress, entrant, replace(now, played=now.played + minutes))
            for minutes in (0, 10)
        ]
        said = await outlook_of(game, entrant.instrument_id)
        assert said.quiet == pytest.approx(100 * (forms[1] - forms[0]), abs=1e-3)
        assert said.quiet < 0


async def test_before_kick_off_the_outlook_goes_by_what_his_next_match_counts(operator, game):
    now, day = int(time.time() * 1000), 86_400_000
    await operator.schedule(actions=["goal"], kick_off_at=now + day, lag_seconds=0)
    next_id = operator.id
    for other in (now - 2 * day, now + 2 * day):
        await operator.schedule(kick_off_at=other)
    operator.id = next_id
    said = await outlook_of(game, operator.striker)
    assert (await outlook_of(game, operator.keeper)).goal == 0

    await manual.start(game.stores, game.commits, game.config, operator.id)
    await manual.pause(game.stores, game.commits, operator.id)
    before = await operator.price(operator.striker)
    await operator.enter(operator.striker, "goal")
    assert await operator.price(operator.striker) - before == pytest.approx(said.goal, abs=0.01)


async def test_a_finished_match_keeps_its_prices_and_becomes_recent_form(operator, pitch, game):
    async def strikers(match_id):
        found = (await moves.of_match(game.stores, game.commits, match_id)).players
        [his] = [each for each in found if each.instrument_id == operator.striker]
        return his.kick_off_price, his.final_price, his.recent_moves

    ids, prices, percents = [], [100], []
    for action in ("goal", "yellow_card", "assist"):
        await kick_off(operator)
        assert await strikers(operator.id) == (None, None, percents[::-1])
        await operator.enter(operator.striker, action)
        await blow_whistle(game.redis, operator.id)
        await pitch.settled(operator.id)
        ids.append(operator.id)
        prices.append(await operator.price(operator.striker))
        percents.append(round(100 * prices[-1] / prices[-2] - 100, 2))
    for n, match_id in enumerate(ids):
        assert await strikers(match_id) == (prices[n], prices[n + 1], percents[:n][::-1])
