"""What the game says a goal would do, and what it keeps of what a match did."""

import time

import pytest
from msgspec.structs import replace

from ftl_actors.instrument.full_time import blow_whistle
from ftl_actors.instrument.views import find
from ftl_actors.lua import matches
from ftl_actors.match import moves, pricer
from ftl_actors.match.outlook import outlook
from ftl_actors.match.progress import progress_of

pytestmark = pytest.mark.game(with_matches=True)


async def outlook_of(game, player):
    return await outlook(game.stores, game.config, await find(game.redis, player))


async def test_a_goal_and_a_quiet_spell_move_a_price_as_the_outlook_said(game):
    ids = await game.squad()
    unplayed = await outlook_of(game, ids["striker"])
    match = await game.hand_run(ids=ids)
    assert unplayed.quiet is (await outlook_of(game, match.substitute)).quiet is None
    assert unplayed.goal == pytest.approx((await outlook_of(game, match.striker)).goal, abs=1e-3)

    goal = {match.striker: ("shot_on_target", "goal"), match.keeper: ("goal_conceded",)}
    for player, actions in goal.items():
        said, before = await outlook_of(game, player), await match.price(player)
        for action in actions:
            await match.enter(player, action)
        assert abs(said.goal) > 1
        assert await match.price(player) - before == pytest.approx(said.goal, abs=0.01)

    progress = progress_of(await matches.read(game.redis, match.id))
    now = progress.priced
    for entrant in progress.entrants[:2]:
        forms = [
            pricer.form_of(progress, entrant, replace(now, played=now.played + minutes))
            for minutes in (0, 10)
        ]
        said = await outlook_of(game, entrant.instrument_id)
        assert said.quiet == pytest.approx(100 * (forms[1] - forms[0]), abs=1e-3)
        assert said.quiet < 0


async def test_before_kick_off_the_outlook_goes_by_what_his_next_match_counts(game):
    now, day = int(time.time() * 1000), 86_400_000
    match = await game.hand_run(
        begins=False, actions=["goal"], kick_off_at=now + day, lag_seconds=0
    )
    for other in (now - 2 * day, now + 2 * day):
        await game.hand_run(ids=match.ids, begins=False, kick_off_at=other)
    said = await outlook_of(game, match.striker)
    assert (await outlook_of(game, match.keeper)).goal == 0

    await match.begin()
    before = await match.price(match.striker)
    await match.enter(match.striker, "goal")
    assert await match.price(match.striker) - before == pytest.approx(said.goal, abs=0.01)


async def test_a_finished_match_keeps_its_prices_and_becomes_recent_form(game):
    async def strikers(match_id):
        found = (await moves.of_match(game.stores, game.commits, match_id)).players
        [his] = [each for each in found if each.instrument_id == squad["striker"]]
        return his.kick_off_price, his.final_price, his.recent_moves

    squad, ids, prices, percents = await game.squad(), [], [100], []
    for action in ("goal", "yellow_card", "assist"):
        match = await game.hand_run(ids=squad)
        assert await strikers(match.id) == (None, None, percents[::-1])
        await match.enter(match.striker, action)
        await blow_whistle(game.redis, match.id)
        await game.settled(match.id)
        ids.append(match.id)
        prices.append(await match.price(match.striker))
        percents.append(round(100 * prices[-1] / prices[-2] - 100, 2))
    for n, match_id in enumerate(ids):
        assert await strikers(match_id) == (prices[n], prices[n + 1], percents[:n][::-1])
